import { readFileSync } from "node:fs";
import { join } from "node:path";

/** What a running stack says of itself in its data folder, as a user's script would read it. */
export function readLocalFile(dataDir) {
  return JSON.parse(readFileSync(join(dataDir, "local.json"), "utf8"));
}
