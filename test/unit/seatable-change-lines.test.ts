import { expect, it } from "vitest";
import { changeLineSchema } from "../../functions/changes/change-line.ts";
import { seaTableProcessor } from "../../functions/sources/seatable/processor.ts";
import { parseLines } from "../support/change-log.ts";
import { cell, DEALS, rowEvent } from "../support/seatable.ts";
import { raw } from "../support/vern.ts";
import { changeLineSchema as releasedSchema } from "../upgrade/0.1.0/schemas.ts";

async function lineFor(...event) {
  const files = [];
  await seaTableProcessor.process(
    { exportsBucket: { create: async (_key, body) => files.push(body) } },
    { name: DEALS, source: "seatable" },
    { body: Buffer.from(JSON.stringify(rowEvent(...event))) },
  );
  return parseLines(files)[0];
}

it("writes lines that the released schema takes, and takes the release's lines", async () => {
  const released = releasedSchema.parse(await lineFor("insert_row", [cell("a", 1)]));
  const unknown = { base_id: null, field_ids: null, record_name: null, row_count: null };
  expect(changeLineSchema.parse(released)).toEqual({ ...released, ...unknown });
});

it.each([
  [{ dtable_uuid: "ab-12" }, { base_id: "ab12", field_ids: null }],
  [
    { dtable_uuid: undefined, row_name: "" },
    { base_id: null, record_name: null },
  ],
  [{ row_name: "Acme Ltd" }, { record_name: "Acme Ltd", row_count: null }],
  [{ row_name: raw("1.10") }, { record_name: "1.10" }],
  [{ row_count: 500 }, { row_count: 500, partial: true }],
  [{ row_count: "many" }, { row_count: null }],
])("says of a delete with %j: %j", async (fields, expected) => {
  expect(await lineFor("delete_row", [], fields)).toMatchObject(expected);
});

it("gives a column one key in values, previous and field_ids, also where names clash", async () => {
  const twin = cell("A", 2, { column_key: "twin", old_value: 1 });
  const { values, previous, field_ids } = await lineFor("modify_row", [cell("A", 3), twin]);
  expect([values, previous, field_ids]).toEqual([
    { A: 3, twin: 2 },
    { twin: 1 },
    { A: "kA", twin: "twin" },
  ]);
});

it.each([
  ["nothing", {}, {}, {}],
  ["one cell", cell("A", 1), { A: 1 }, { A: "kA" }],
  ["cells", { kA: cell("A", 1), kB: cell("B", 2) }, { A: 1, B: 2 }, { A: "kA", B: "kB" }],
  ["bare values", { A: 1, value: { x: 2 } }, { A: 1, value: { x: 2 } }, { A: null, value: null }],
])("logs row_data that is an object of %s", async (_, rowData, values, ids) => {
  const line = await lineFor("insert_row", rowData);
  expect([line.values, line.field_ids]).toEqual([values, ids]);
});

const many = (count, make) => Array.from({ length: count }, (_, i) => make(i));

it.each([
  ["a paste", true, [], { row_count: 2 }],
  ["a row count of one", false, [], { row_count: 1 }],
  ["ten columns", true, many(10, (i) => cell(`c${i}`, i))],
  ["ten columns in an object", true, Object.fromEntries(many(10, (i) => [`c${i}`, i]))],
  ["nine columns", false, many(9, (i) => cell(`c${i}`, many(9, String)))],
  ["an old long text of 1,000", true, [cell("a", "", { old_value: { text: "x".repeat(1000) } })]],
  ["999 characters", false, [cell("a", "x".repeat(999))]],
  ["ten list entries", true, [cell("a", many(10, String))]],
  [
    "ten options",
    true,
    [cell("a", "11", { column_data: { options: many(10, (id) => ({ id })) } })],
  ],
])("says of %s that partial is %s", async (_, partial, cells, fields) => {
  expect((await lineFor("modify_row", cells, fields)).partial).toBe(partial);
});
