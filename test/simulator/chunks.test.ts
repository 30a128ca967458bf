// A table is spooled in chunks. No file may show where one ends.
import { expect, it } from "vitest";
import { flatExport, nestedExport, oneTable, rows, sheet, warningCodes } from "../support/vern.ts";
import { folderOf, scripted } from "./steps.ts";

const SETTINGS = { formats: ["json", "jsonl", "csv", "parquet"] };
const times = (count, make) => Array.from({ length: count }, (_, i) => make(i));

/** Each file's content by its path, and the manifest's warnings. */
const landIn = scripted(async ({ sim, send, manifest }, made, chunkBytes) => {
  // One row group, since those end where a chunk does.
  sim.shrink({ chunkBytes, partBytes: 65_536, rowGroupBytes: 1e6 });
  await send(made.batches);
  expect(manifest(made), "it was not published").toBeDefined();
  const { files, warnings } = manifest(made);
  const entry = ({ key }) => [key.replace(folderOf(made), ""), sim.exports.read(key)];
  return { warnings, ...Object.fromEntries(files.map(entry)) };
}, SETTINGS);

const child = (i) => ({ No: i, _parent_table: i === 7 ? "the user's" : undefined, row_index: i });

it.each([
  ["formulas", () => oneTable(times(9, (i) => ({ a: i, b: `=${i}` })))],
  ["errors", () => oneTable(rows(times(9, (i) => ({ a: i, errors: i % 2 ? [] : [`e${i}`] }))))],
  ["a line feed in a name", () => oneTable(times(9, (i) => ({ a: i, "two\nlines": "x" })))],
  ["one column", () => oneTable(times(9, (i) => ({ a: i === 0 ? "x" : "" })))],
  ["odd text", () => oneTable(times(9, (i) => ({ a: ["\ud83d", "\u2028", "\0", "x"][i % 4] })))],
  [
    "batches out of order",
    () =>
      flatExport(
        [5, 0].map((at) => [
          sheet(
            "T",
            rows(
              times(5, () => ({ [at]: 1 })),
              at,
            ),
            at,
          ),
        ]),
      ),
  ],
  [
    "a user's column with a link's name",
    () => nestedExport([{ Top: [{ row_index: 0, children: { Low: times(9, child) } }] }]),
  ],
])("gives the same files in chunks of any size, for %s", async (_, make) => {
  const made = make();
  const whole = await landIn(made, 1e6);
  for (const chunkBytes of [1, 100]) {
    expect(await landIn(made, chunkBytes), "the chunks show").toEqual(whole);
  }
});

it("ends each line of a CSV as its header's first line ends", async () => {
  const files = await landIn(oneTable([{ a: 1, "b\nc": 2 }]), 1e6);
  expect(String(files["csv/t.csv"]), "the line ends differ").toBe('\uFEFFa,"b\nc"\n1,2\n');
});

it("gives errors.csv a row_index only where that is an integer", async () => {
  const indexes = [4, "=4", 1.5, { a: 1 }];
  const files = await landIn(
    oneTable(indexes.map((row_index) => ({ errors: ["e"], row_index }))),
    1,
  );
  const lines = String(files["errors.csv"]).trim().split("\r\n").slice(1);
  expect(lines, "errors.csv has other indexes").toEqual(["t,4,e", "t,,e", "t,,e", "t,,e"]);
  expect(warningCodes(files)).not.toContain("errors_not_listed");
});
