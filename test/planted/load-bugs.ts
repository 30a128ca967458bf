import { readdirSync } from "node:fs";
import { join, parse } from "node:path";

export const ROOT = join(import.meta.dirname, "..", "..");

export async function loadBugs() {
  const bugs = [];
  for (const file of readdirSync(join(import.meta.dirname, "bugs"))) {
    const { default: listed } = await import(new URL(`bugs/${file}`, import.meta.url).href);
    bugs.push(...listed.map((bug) => ({ ...bug, name: `${parse(file).name}: ${bug.name}` })));
  }
  return bugs;
}

export function editsOf(bug) {
  return bug.edits ?? [bug];
}
