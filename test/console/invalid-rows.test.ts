import { expect, it } from "vitest";
import { readInvalidRows } from "../../operations/browse/invalid-rows.ts";

const ROWS = 3_000;

/** A page of a table in which every 120th row is invalid, from a bucket that counts its reads. */
async function pageOf({ indexAt = (i) => i, lengthAt = () => 4_000 }) {
  const rows = Array.from({ length: ROWS }, (_, i) => ({
    place: i,
    text: "x".repeat(lengthAt(i)),
    errors: i % 120 === 119 ? [`bad ${i}`] : [],
    row_index: indexAt(i),
  }));
  const invalid = rows.filter(({ errors }) => errors.length > 0);
  const messages = invalid.map(({ row_index, errors }) => `t,${row_index},${errors}\n`);
  const bodies = {
    jsonl: Buffer.from(rows.map((row) => `${JSON.stringify(row)}\n`).join("")),
    errors: Buffer.from(`table,row_index,message\n${messages.join("")}`),
  };
  const files = Object.entries(bodies).map(([key, { length }]) => ({
    key,
    format: key,
    table: "t",
    bytes: length,
  }));
  let reads = 0;
  async function get(key, { start, end }) {
    if (key === "jsonl") reads++;
    return { body: bodies[key].subarray(start, end) };
  }
  const table = { id: "t", rows: ROWS };
  const page = await readInvalidRows({ exportsBucket: { get } }, { files }, table, 25);
  const places = page.rows.map(({ cells }) => cells && Number(cells.get("place").text));
  return { reads, places, expected: invalid.map(({ place }) => place) };
}

it.each([
  ["even rows", {}, 25],
  ["rows that grow", { lengthAt: (i) => i * 2 }, 40],
  ["one huge row", { lengthAt: (i) => (i === 239 ? 2_000_000 : 2_000) }, 40],
  ["a selection of rows", { indexAt: (i) => 900_000 + i * 3 }, 40],
  ["a small file in any order", { indexAt: (i) => i % 7, lengthAt: () => 1 }, 1],
])("finds the values of a whole page of scattered rows: %s", async (_, shape, mostReads) => {
  const { reads, places, expected } = await pageOf(shape);
  expect(places).toEqual(expected);
  expect(reads).toBeLessThanOrEqual(mostReads);
});

it("gives up on a large file in no order, and gives no row another's values", async () => {
  const { reads, places, expected } = await pageOf({ indexAt: (i) => (i * 7919) % ROWS });
  expect(places).toContain(undefined);
  expect(places.map((place, i) => place ?? expected[i])).toEqual(expected);
  expect(reads).toBeLessThanOrEqual(60);
});
