import * as fc from "fast-check";
import { expect, it } from "vitest";
import { readCsv, readParquet } from "../support/duckdb.ts";
import { seeded } from "../support/random.ts";
import { ALL_FORMATS, useStack } from "../support/stack.ts";
import { flatExport, jsonl, nestedExport, raw, sheet } from "../support/vern.ts";

const stack = useStack({ ...ALL_FORMATS, csvForSpreadsheets: false });
const RUNS = { seed: 20_260_601, numRuns: process.env.SOAK ? 200 : 12, endOnFailure: true };

const text = fc.oneof(
  fc.string({ unit: "grapheme", maxLength: 8 }),
  fc.constantFrom("", "007", "=1", 'a"b', "a,b", "a\r\nb", "\\", "\u0001"),
);
const number = fc.stringMatching(/^-?(0|[1-9]\d{0,20})(\.\d{1,20})?(e-?\d{1,3})?$/).map(raw);
const value = fc.oneof(
  text,
  number,
  fc.boolean(),
  fc.constant(null),
  fc.array(text, { maxLength: 2 }),
);
const name = fc.constantFrom("Name", "name", "2024", "Größe", "a b", 'q"', "errors", "row_index");
const row = fc.dictionary(name, value, { minKeys: 1, maxKeys: 5, noNullPrototype: true });
const delivery = fc.record({
  total: fc.integer({ min: 1, max: 5 }),
  dice: fc.nat().map(seeded),
});

/** `items` in `count` runs, of which any may be empty. */
function split(items, count, dice) {
  const cuts = Array.from({ length: count - 1 }, () => dice.below(items.length + 1));
  const edges = [0, ...cuts.sort((a, b) => a - b), items.length];
  return edges.slice(1).map((end, i) => ({ start: edges[i], items: items.slice(edges[i], end) }));
}

async function deliver({ id, batches }, dice) {
  const repeats = batches.filter(() => dice.chance(0.5)).map((b) => JSON.stringify(b, null, 2));
  await Promise.all(dice.shuffled([...batches, ...repeats]).map((body) => stack.send([body])));
  return stack.published(id);
}

function asText(cell) {
  if (cell === undefined || cell === null) return null;
  return typeof cell === "string" ? cell : JSON.stringify(cell);
}

function asType(cell, type) {
  const shown = asText(cell);
  if (type === "string") return shown;
  const convert = { integer: BigInt, number: Number, boolean: JSON.parse, json: String }[type];
  return shown ? convert(shown) : null;
}

async function expectTable({ manifest, folder, read }, id, rows) {
  expect(await read(`jsonl/${id}.jsonl`)).toBe(jsonl(rows));
  const { columns } = manifest.tables.find((table) => table.id === id);
  const names = columns.map(({ name }) => name);
  expect(names).toEqual([...new Set(rows.flatMap(Object.keys))]);
  if (rows.length === 0) return;
  expect(await readCsv(stack, `${folder}csv/${id}.csv`, names.length)).toEqual([
    names,
    ...rows.map((cells) => names.map((name) => asText(cells[name]) || null)),
  ]);
  expect((await readParquet(stack, folder, id)).rows).toEqual(
    rows.map((cells) => columns.map(({ name, type }) => asType(cells[name], type))),
  );
}

it("gets any flat workbook back exactly, however it is split, shuffled and repeated", async () => {
  const workbook = fc.array(fc.array(row, { maxLength: 12 }), { minLength: 1, maxLength: 3 });
  const property = fc.asyncProperty(workbook, delivery, async (tables, { total, dice }) => {
    const pieces = tables.map((rows) => split(rows, total, dice));
    // Every other sheet runs backwards through the batches.
    const pieceOf = (t, index) => pieces[t][t % 2 ? total - 1 - index : index];
    const made = flatExport(
      Array.from({ length: total }, (_, index) =>
        tables.map((_, t) => sheet(`t${t}`, pieceOf(t, index).items, pieceOf(t, index).start)),
      ),
    );
    const landed = await deliver(made, dice);
    const sheets = tables.map((rows, t) => sheet(`t${t}`, rows));
    expect(await landed.read("export.json")).toBe(JSON.stringify({ ...made.envelope, sheets }));
    for (const [t, rows] of tables.entries()) await expectTable(landed, `t${t}`, rows);
  });
  await fc.assert(property, RUNS);
});

it("gets any nested workbook back exactly, with a table for each sheet", async () => {
  const records = (depth) => {
    const children = depth
      ? fc.dictionary(fc.constantFrom("a", "b", "c"), records(depth - 1), { maxKeys: 2 })
      : fc.constant({});
    const record = fc.tuple(row, fc.nat(), children);
    return fc.array(
      record.map(([cells, row_index, children]) => ({ ...cells, row_index, children })),
      { maxLength: 3 },
    );
  };
  const workbook = fc.record({ a: records(2), d: records(2) }, { noNullPrototype: true });
  const property = fc.asyncProperty(workbook, delivery, async (data, { total, dice }) => {
    const [a, d] = [split(data.a, total, dice), split(data.d, total, dice)];
    const made = nestedExport(a.map(({ items }, i) => ({ a: items, d: d[i].items })));
    const landed = await deliver(made, dice);
    expect(await landed.read("export.json")).toBe(JSON.stringify({ ...made.envelope, data }));

    const tables = {};
    (function flatten(sheets, link) {
      for (const [id, list] of Object.entries(sheets)) {
        tables[id] ??= [];
        for (const { children, ...cells } of list) {
          tables[id].push({ ...cells, ...link });
          flatten(children, { _parent_table: id, _parent_row_index: cells.row_index });
        }
      }
    })(data, {});
    expect(landed.manifest.tables.map(({ id }) => id)).toEqual(Object.keys(tables));
    for (const [id, rows] of Object.entries(tables)) await expectTable(landed, id, rows);
  });
  await fc.assert(property, RUNS);
});
