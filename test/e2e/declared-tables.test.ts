import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { DuckDBInstance } from "@duckdb/node-api";
import * as arrow from "parquet-wasm/node";
import { describe, expect, it } from "vitest";
import { purge } from "../../operations/purge.ts";
import { rebuild } from "../../operations/rebuild.ts";
import { deniedCalls, unusedGrants } from "../support/permissions.ts";
import { scratchFolder } from "../support/scratch.ts";
import { PREVIEW, useStack } from "../support/stack.ts";
import { flatExport, rows, sheet } from "../support/vern.ts";

const stack = useStack();
const duckDb = await (await DuckDBInstance.create(":memory:")).connect();

function exportOf(external_id, day, sheets) {
  const timestamp = `2026-06-0${day}T09:30:00.000Z`;
  const all = Object.entries(sheets).map(([name, cells]) => sheet(name, rows(cells)));
  return flatExport([all], { external_id, workbook_id: "wb", timestamp });
}

/** The table's folder as DuckDB reads it. arrow-rs must read the same, which shows in its copies. */
async function read(table, columns = "*") {
  const folder = scratchFolder();
  for (const reader of ["duckdb", "arrow"]) mkdirSync(join(folder, reader));
  for (const key of await stack.keys(`tables/${table}/`)) {
    const { body } = await stack.target.exportsBucket.get(key);
    const name = key.slice(`tables/${table}/`.length);
    expect(name).toMatch(/^[^_.][^/]*\.parquet$/);
    writeFileSync(join(folder, "duckdb", name), body);
    writeFileSync(join(folder, "arrow", name), arrow.writeParquet(arrow.readParquet(body)));
  }
  const from = async (reader) => {
    const files = join(folder, reader, "*.parquet");
    const result = await duckDb.runAndReadAll(`SELECT ${columns} FROM '${files}' ORDER BY ALL`);
    const types = result.columnTypes().map((type) => String(type).toLowerCase());
    return {
      columns: result
        .columnNames()
        .map((Name, i) => ({ Name, Type: types[i].replace("varchar", "string") })),
      rows: result.getRowsJson(),
    };
  };
  const found = await from("duckdb");
  expect(await from("arrow")).toEqual(found);
  return found;
}

const prices = async () => (await read("suppliers", "_external_id, price")).rows;
const tableStatus = async (name) =>
  (await stack.status()).tables?.find((each) => each.name === name);

describe("declared tables", () => {
  const cells = { Zip: "02138", Opened: "2026-03-04", Seen: "2026-03-04T10:00:00+01:00" };
  const first = exportOf("acme", 2, {
    Suppliers: [{ Price: 20, ...cells, 担当者: "Ito", Größe: 1, "Größe?": true, Tags: ["a"] }],
    顧客: [{ 名前: "x", "column 1": "y" }],
  });
  const tables = {};

  it("are proposed from all that has landed, but for previews", async () => {
    await stack.land(first);
    await stack.land(
      exportOf(null, 1, { " suppliers": [{ Price: 19.5, Zip: "10001", errors: ["bad"] }] }),
    );
    const preview = exportOf("acme", 9, { Suppliers: [{ Price: "draft" }] });
    await stack.send(preview.batches, PREVIEW);
    await stack.published(preview.id, PREVIEW);

    const { stdout } = await stack.cli(["schema"]);
    Object.assign(tables, JSON.parse(`{${stdout}}`).tables);
    expect(tables).toEqual({
      suppliers: {
        sheet: "Suppliers",
        columns: {
          Price: "number",
          Zip: "string",
          Opened: "date",
          Seen: "timestamp",
          担当者: { type: "string", as: "column_5" },
          Größe: { type: "integer", as: "grosse" },
          "Größe?": { type: "boolean", as: "grosse_2" },
          Tags: "json",
        },
      },
      sheet_2: {
        sheet: "顧客",
        columns: { 名前: { type: "string", as: "column_1_2" }, "column 1": "string" },
      },
    });
    expect(await stack.status()).not.toHaveProperty("tables");
  });

  it("need a rebuild after the deploy, and show a misspelling", async () => {
    Object.assign(tables.suppliers.columns, { Price: "decimal(12,2)", Prise: "number" });
    tables.typo = { sheet: "Supliers", columns: { Price: "number" } };
    await stack.restart({ tables });
    await expect.poll(() => tableStatus("suppliers")).toBeDefined();
    const { stdout, code } = await stack.cli(["status", "--check"]);
    expect(stdout).toMatch(/suppliers +needs rebuild\n.*"Prise" matches nothing/);
    expect(stdout).toMatch(/typo +up to date\n.*the sheet "Supliers" matches nothing/);
    expect(code).toBe(1);
  });

  it("read as one table, with the columns and types of the Glue table", async () => {
    const { stdout, stderr, code } = await stack.cli(["rebuild"]);
    expect(stderr).toContain("2 of 2 workbooks done");
    expect([stdout, code]).toEqual([expect.stringContaining("suppliers: made 2 files."), 0]);
    const [{ TableInput }] = stack.template
      .resources("AWS::Glue::Table")
      .map(({ properties }) => properties)
      .filter((table) => table.TableInput.Name === "suppliers");
    const { Columns, Location } = TableInput.StorageDescriptor;
    expect(Location).toBe(`s3://${stack.target.exportsBucket.name}/tables/suppliers/`);
    const found = await read("suppliers");
    expect(found.columns).toEqual(Columns);
    expect(found.rows[1]).toEqual([
      ...["20.00", "02138", "2026-03-04", "2026-03-04 09:00:00", "Ito", "1", true, '["a"]', null],
      ...["acme", "wb", first.id, "2026-06-02 09:30:00", "0", null, null],
    ]);
    expect((await read("suppliers", "_errors")).rows).toEqual([['["bad"]'], [null]]);
    await expect
      .poll(() => tableStatus("suppliers"))
      .toMatchObject({ needs_rebuild: false, pending: 0, unmatched_columns: ["Prise"] });
  });

  const newest = exportOf("acme", 3, { Suppliers: [{ Price: "1,50" }, { Price: 7 }] });

  it("follow the newest export that has the sheet", async () => {
    await stack.land(newest);
    await stack.land(exportOf("acme", 1, { Suppliers: [{ Price: 1 }] }));
    await stack.land(exportOf("acme", 4, { 顧客: [{ 名前: "z" }] }));
    await expect.poll(async () => (await read("sheet_2", "column_1_2")).rows).toEqual([["z"]]);
    expect((await read("suppliers", "price, _unfit")).rows).toEqual([
      ["7.00", null],
      ["19.50", null],
      [null, '{"Price":"1,50"}'],
    ]);
  });

  it("go back with a purge", async () => {
    const { files } = await purge(stack.target, { exportId: newest.id }, { erase: true });
    expect(files.filter((key) => key.startsWith("tables/"))).toHaveLength(1);
    expect(await prices()).toEqual([
      ["acme", "20.00"],
      [null, "19.50"],
    ]);
  });

  it("name a workbook that cannot be done, and drop what is no longer declared", async () => {
    const { folder } = await stack.published(first.id);
    await stack.target.exportsBucket.put(`${folder}jsonl/suppliers.jsonl`, Buffer.from("{}\n"));
    const others = [
      "tables/sheet_2/theirs.a.b.parquet",
      "tables/theirs/vern-production.a.b.parquet",
    ];
    for (const key of others) await stack.target.exportsBucket.put(key, Buffer.from("PAR1"));
    // The next template no longer grants the other tables.
    expect(await deniedCalls(stack.template, stack.proxy.calls.splice(0))).toEqual([]);
    await stack.restart({
      tables: { suppliers: { sheet: "Suppliers", columns: { Price: "string" } } },
    });
    await expect.poll(() => tableStatus("sheet_2")).toMatchObject({ declared: false });

    const reason = expect.stringContaining("fails its checksum");
    const failed = [{ external_id: "acme", workbook_id: "wb", export_id: first.id, reason }];
    expect(await rebuild(stack.target)).toEqual({
      tables: [{ name: "suppliers", files: 1, failed }],
      removed: [{ name: "sheet_2", files: 1 }],
    });
    expect(await prices()).toEqual([[null, "19.5"]]);
    expect((await stack.keys("tables/")).filter((key) => !key.includes("/suppliers/"))).toEqual(
      others,
    );
    await expect.poll(async () => (await stack.status()).tables).toMatchObject([{ failed }]);
    await stack.emits("FailedTableFiles");
  });

  it("use each grant that they add, but for that to abort an upload", () => {
    const isOwn = (grant) => /\/(tables|declared)\//.test(grant);
    expect(unusedGrants(stack.template, stack.proxy.calls).filter(isOwn)).toEqual([
      expect.stringContaining("s3:AbortMultipartUpload"),
    ]);
  });
});
