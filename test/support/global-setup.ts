import { execFileSync } from "node:child_process";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";

export default function setup() {
  execFileSync(process.execPath, ["scripts/bundle.ts"], { stdio: "inherit" });
  // Whatever the tests, CDK and the commands put in the temporary folder goes with it.
  const folder = mkdtempSync(join(tmpdir(), "landfall-test-"));
  process.env.TMPDIR = folder;
  process.env.NODE_COMPILE_CACHE = join(folder, "compile-cache");
  delete process.env.AWS_PROFILE;
  // Not in a teardown, which Vitest runs while its workers are still ending: they write to the
  // folder, and a long delete would pass for a worker that hangs.
  process.once("exit", () => rmSync(folder, { recursive: true, force: true }));
}
