import { mkdtempSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";

export function scratchFolder() {
  return mkdtempSync(join(tmpdir(), "scratch-"));
}

/** The path of a new file. It has a space, as users' paths do. */
export function scratchFile(content) {
  const path = join(scratchFolder(), "my file.json");
  writeFileSync(path, content);
  return path;
}
