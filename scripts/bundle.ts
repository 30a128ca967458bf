// Builds the Lambda bundles unless they were built from these very sources.
// Whatever uses a bundle in the checkout imports this first.
import { createHash } from "node:crypto";
import { existsSync, globSync, mkdirSync, readFileSync, renameSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { BUNDLE_FILE, BUNDLES, type BundleName, bundleFolder } from "../infra/bundles.ts";

const root = join(import.meta.dirname, "..");
const stamp = join(root, "dist", "bundles", "sources.sha256");

function hashSources(): string {
  const patterns = ["functions/**/*.ts", "package*.json", "tsconfig.json", "scripts/*.ts"];
  const hash = createHash("sha256");
  for (const path of globSync(patterns, { cwd: root }).sort()) {
    hash.update(path).update(readFileSync(join(root, path)));
  }
  return hash.digest("hex");
}

/** By rename, so that a command running beside this one never reads half a file. */
function replace(path: string, content: Uint8Array | string): void {
  const draft = join(root, "dist", `draft-${process.pid}`);
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(draft, content);
  renameSync(draft, path);
}

const sources = hashSources();
const bundleFile = (name: BundleName) => join(bundleFolder(name), BUNDLE_FILE);
const isFresh =
  [stamp, ...BUNDLES.map(bundleFile)].every(existsSync) && readFileSync(stamp, "utf8") === sources;

if (!isFresh) {
  const { buildBundle } = await import("./build-bundle.ts");
  for (const name of BUNDLES) replace(bundleFile(name), await buildBundle(name));
  replace(stamp, sources);
}
