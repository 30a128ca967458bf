// `npm run test:package`. It needs the npm registry.

import { once } from "node:events";
import { cpSync, existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { afterAll, beforeAll, describe, expect, it, vi } from "vitest";
import { readLocalFile } from "../support/local-file.ts";
import { commitCheckout, installNode, Outside, ROOT } from "./outside.ts";

vi.setConfig({ testTimeout: 400_000, hookTimeout: 400_000 });

const { devDependencies, version } = JSON.parse(readFileSync(join(ROOT, "package.json"), "utf8"));
const sources = {};
const nodes = {};
let packed = [];

beforeAll(async () => {
  const packer = new Outside();
  const [{ filename, files }] = JSON.parse(await packer.run("npm", ["pack", "--json", ROOT]));
  packed = files.map(({ path }) => path);
  sources.tarball = join(packer.folder, filename);
  sources.git = await commitCheckout();
  for (const major of [20, 22, 24]) nodes[major] = await installNode(major);
});

const running = new Set();
afterAll(() => {
  for (const { pid } of running) process.kill(-pid, "SIGKILL");
});

/** Runs `npx landfall dev` until its sample has landed, then `work`, then Ctrl-C. */
async function withDev(app, work) {
  const dev = app.start("npx", ["--no", "landfall", "dev", "--port", "0", "--json"]);
  const ended = once(dev, "close").then(() => running.delete(dev));
  running.add(dev);
  const output = { stdout: "", stderr: "" };
  for (const name of Object.keys(output)) dev[name].on("data", (text) => (output[name] += text));
  await vi.waitFor(() => expect(output.stderr).toContain("Serving until Ctrl-C"), 90_000);
  expect(output.stderr).not.toMatch(/warning/i);
  await work(JSON.parse(output.stdout).sample);
  process.kill(-dev.pid, "SIGINT");
  await ended;
}

const LANDFALL = ["--no", "--", "landfall"];

function query(app) {
  const sql = 'SELECT count(*) FROM "Suppliers"';
  return app.run("npx", [...LANDFALL, "query", sql, "--json", "--local"]);
}

/** Both the console of `dev` and that of `landfall console` show the export's rows. */
async function expectConsole(app, exportId) {
  const child = app.start("npx", [...LANDFALL, "console", "--json", "--local"]);
  running.add(child);
  const ended = once(child, "close").then(() => running.delete(child));
  const [line] = await once(createInterface(child.stdout), "line");
  const local = readLocalFile(join(app.folder, ".landfall"));
  for (const url of [JSON.parse(line).url, local.consoleUrl]) {
    const page = await fetch(`${url}exports/vern-production/${exportId}`);
    expect(await page.text()).toContain("20 of 1,000 rows");
    expect((await fetch(`${url}style.css`)).status).toBe(200);
  }
  process.kill(-child.pid, "SIGINT");
  await ended;
}

const TWO_IN_A_STACK = `
const { App, Stack } = require("aws-cdk-lib");
const { Landfall } = require("landfall");
const app = new App({ outdir: "two.out" });
const stack = new Stack(app, "Two");
for (const id of ["First", "Second"]) new Landfall(stack, id);
const { Resources } = app.synth().getStackByName("Two").template;
console.log(Object.values(Resources).filter(({ Type }) => Type === "AWS::Lambda::Function").length);
`;

it("ships the build, the manual and the licence, and nothing else", () => {
  expect(packed.filter((path) => !/^(dist\/(lib|bundles)|docs)\//.test(path)).sort()).toEqual([
    "LICENSE",
    "README.md",
    "package.json",
  ]);
  expect(packed.filter((path) => /\btest|bench/.test(path))).toEqual([]);
});

describe.each([20, 22, 24])("on Node %i", (major) => {
  it.concurrent.each(["tarball", "git"])(
    "the %s install lands an export and synthesizes",
    async (source) => {
      const app = new Outside(nodes[major]);
      expect(await app.run("node", ["--version"])).toMatch(new RegExp(`^v${major}\\.`));
      await app.install(sources[source]);
      const isInstalled = (name) => existsSync(join(app.folder, "node_modules", name));
      expect(
        ["vitest", "@cloud-copilot", "@duckdb", "cdk-nag", "node", "playwright-core"].filter(
          isInstalled,
        ),
      ).toEqual([]);

      await withDev(app, async ({ export_id }) => {
        const get = ["--no", "landfall", "get", export_id, "--local", ".landfall"];
        expect(await app.run("npx", get)).toContain("checksums verified");
        expect(await app.run("npx", [...LANDFALL, "--version"])).toContain(version);
        await expect(query(app)).rejects.toThrow(/query needs DuckDB; add it with/);
        await expectConsole(app, export_id);
      });
      app.write("two.cjs", TWO_IN_A_STACK);
      expect(await app.run("node", ["two.cjs"])).toBe("8\n");
    },
  );
});

it("queries what has landed once DuckDB is added", async () => {
  const app = new Outside(nodes[20]);
  await app.install(sources.tarball, `@duckdb/node-api@${devDependencies["@duckdb/node-api"]}`);
  await withDev(app, async () => expect(JSON.parse(await query(app)).rows).toEqual([[1000]]));
});

it("gives an outside app its types, and its Lambda the schemas without CDK", async () => {
  const app = new Outside(nodes[24]);
  const tools = ["typescript", "@types/node", "esbuild"].map(
    (name) => `${name}@${devDependencies[name]}`,
  );
  await app.install(sources.tarball, ...tools);
  await app.run("npm", ["pkg", "set", "type=module"]);
  cpSync(join(ROOT, "examples/read-exports"), app.folder, { recursive: true });

  const tsc = "--no -- tsc --noEmit --strict --module nodenext --types node --skipLibCheck".split(
    " ",
  );
  await app.run("npx", [...tsc, "app.ts", "reader.ts"]);
  app.write(
    "wrong.ts",
    'import type { LandfallProps as P } from "landfall";\nconst p: P = { endpoints: { a: { source: "airtable" } } };',
  );
  await expect(app.run("npx", [...tsc, "wrong.ts"])).rejects.toThrow(/baseId/);

  await app.run("node", ["app.ts"], { CDK_OUTDIR: "cdk.out" });
  const assets = JSON.parse(
    readFileSync(join(app.folder, "cdk.out/Onboarding.assets.json"), "utf8"),
  );
  const { source } = Object.values(assets.files).find(({ displayName }) =>
    displayName.startsWith("Reader"),
  );
  const reader = `./cdk.out/${source.path}/index.js`;
  expect(readFileSync(join(app.folder, reader), "utf8")).not.toMatch(/aws-cdk-lib|svix/);

  await withDev(app, async (manifest) => {
    const { env, exportsBucket } = readLocalFile(join(app.folder, ".landfall"));
    const key = manifest.files[0].key.replace("export.json", "manifest.json");
    const event = JSON.stringify({ detail: { bucket: { name: exportsBucket }, object: { key } } });
    const call = `import("./reader.ts").then((m) => m.handler(${event})).then(JSON.stringify).then(console.log)`;
    const counts = JSON.parse(await app.run("node", ["--eval", call], env));
    expect(counts).toEqual({ suppliers: 1000, invoices: 2000 });
  });
});
