import { existsSync, readFileSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { join } from "node:path";
import { afterAll, describe, expect, it, vi } from "vitest";
import { placeBareLocal } from "../../cli/command-line.ts";
import { describeStatus } from "../../cli/describe-status.ts";
import { explain } from "../../cli/explain.ts";
import { createProgram } from "../../cli/program.ts";
import { Records } from "../../functions/aws/records.ts";
import { vernSender } from "../../functions/sources/vern/sender.ts";
import { close, listen, readRequest } from "../../infra/local/http-server.ts";
import { downloadExport } from "../../operations/download.ts";
import { findNewest, findPublished } from "../../operations/find-export.ts";
import { listExports } from "../../operations/list-exports.ts";
import { namingServer } from "../../operations/name-server.ts";
import { needsPerson } from "../../operations/status.ts";
import packageJson from "../../package.json" with { type: "json" };
import { cli, startCli } from "../support/cli.ts";
import { readLocalFile } from "../support/local-file.ts";
import { snippetUnder } from "../support/manual.ts";
import { runHere } from "../support/run-here.ts";
import { scratchFolder } from "../support/scratch.ts";
import { ALL_FORMATS, PREVIEW, PRODUCTION, useStack } from "../support/stack.ts";
import { flatExport, jsonl, oneTable, raw, rows, sheet, simpleExport } from "../support/vern.ts";

const stack = useStack(ALL_FORMATS);

function saved(content) {
  const path = join(scratchFolder(), "my file.json");
  writeFileSync(path, content);
  return path;
}

function expectOneSentence({ code, stdout, stderr }, pattern) {
  expect({ code, stdout }).toEqual({ code: 1, stdout: "" });
  expect(stderr).toMatch(pattern);
  expect(stderr.trimEnd().split("\n")).toHaveLength(1);
}

it("gives help for each command, with the options that all share", () => {
  const { commands } = createProgram();
  expect(commands.length).toBeGreaterThanOrEqual(10);
  for (const command of commands)
    expect(command.helpInformation()).toMatch(/--stack.*--local.*--json/s);
});

it("prints its version", async () => {
  expect(await runHere(["--version"])).toMatchObject({
    code: 0,
    stdout: `${packageJson.version}\n`,
  });
});

describe("--local without a folder", () => {
  it("means .landfall", async () => {
    const cwd = scratchFolder();
    symlinkSync(stack.dataDir, join(cwd, ".landfall"));
    expect((await runHere(["--local", "endpoints"], { cwd })).stdout).toContain(stack.url(PREVIEW));
  });

  it.each([
    ["query --local SQL --json", "query SQL --json --local"],
    ["--local get x", "get x --local"],
    ["get --local x", "get x --local"],
    ["get --local dir --customer x"],
    ["--local status status"],
    ["query --local dir SQL"],
    ["status --local dir"],
  ])("leaves %s the words that it needs", (given, meant = given) => {
    expect(placeBareLocal(given.split(" "), createProgram).join(" ")).toBe(meant);
  });
});

it("lists the endpoints", async () => {
  const { endpoints } = await stack.json("endpoints");
  expect(endpoints[1]).toEqual({
    endpoint: PREVIEW,
    source: "vern",
    url: stack.url(PREVIEW),
    event: "workbook.preview.export",
    secret_set: true,
  });
});

describe("secret set", () => {
  it("tidies what was pasted, prints none of it, and updates local.json", async () => {
    const secret = vernSender.newSecret();
    const input = Buffer.from(`\uFEFF  "v1,${secret}" \r\n`, "utf16le");
    const { code, stdout, stderr } = await stack.cli(["secret", "set", PREVIEW], { input });
    expect(code).toBe(0);
    expect(stdout + stderr).not.toContain(secret.slice(6));
    const local = readLocalFile(stack.dataDir);
    expect(local.endpoints[PREVIEW].secret).toBe(secret);
  });

  it("refuses a secret that cannot work, and keeps the old one", async () => {
    const before = await stack.secret(PREVIEW);
    expectOneSentence(
      await stack.cli(["secret", "set", PREVIEW], { input: "whsec_!!!!" }),
      /not a Svix/,
    );
    expect(await stack.secret(PREVIEW)).toBe(before);
  });
});

describe("send", () => {
  it.each([
    ["A flat export", "batch_1", ["Suppliers"]],
    ["A nested export", "batch_2", ["Customers", "Orders"]],
  ])("lands the manual's example: %s", async (heading, id, names) => {
    await stack.send([snippetUnder("senders/vern.md", heading)], PREVIEW);
    const { manifest } = await stack.published(id, PREVIEW);
    expect(manifest).toMatchObject({
      tables: names.map((name) => ({ name, rows: 1 })),
      warnings: [],
    });
  });

  it("takes files as people save them, with every value as written", async () => {
    const data = Array.from({ length: 5 }, (_, n) => ({ n, name: "Zoë 😀", price: raw("1.10") }));
    const { id, batches } = flatExport(data.map((row, n) => [sheet("T", [row], n)]));
    const pretty = batches.map((batch) => JSON.stringify(batch, null, 2));
    const files = [
      `\uFEFF${pretty[0]}`,
      Buffer.from(`\uFEFF${pretty[1]}`, "utf16le"),
      Buffer.from(`\uFEFF${pretty[2]}`, "utf16le").swap16(),
      Buffer.from(pretty[3], "utf16le"),
      `${pretty[4].replaceAll("\n", "\r\n")}\r\n`,
    ];
    const sent = await stack.json("send", PRODUCTION, ...files.map(saved));
    expect(sent).toEqual({ endpoint: PRODUCTION, accepted: 5, export_ids: [id] });
    expect(await (await stack.published(id)).read("jsonl/t.jsonl")).toBe(jsonl(data));
  });

  it.each([
    [Buffer.from('{\n"name": "Andr\xe9"}', "latin1"), /neither UTF-8 nor UTF-16 \(see line 2\)/],
    ['{\n"a": 1,\n}', /not valid JSON \(see line 3\)/],
  ])("sends nothing if one file cannot be read", async (content, message) => {
    const { id, batches } = simpleExport(1);
    const files = [saved(JSON.stringify(batches[0])), saved(content)];
    expectOneSentence(await stack.cli(["send", PRODUCTION, ...files]), message);
    expect((await stack.status(id)).exports).toEqual([]);
  });

  it("sends a nested sample, which `status --watch` follows to its end", async () => {
    const sent = await stack.json("send", PREVIEW, "--sample", "--nested", "--rows", "30");
    const [id] = sent.export_ids;
    const watched = await stack.cli(["status", id, "--watch", "--check"]);
    expect(watched).toMatchObject({
      code: 0,
      stdout: expect.stringMatching(/published +█{20} 5\/5/),
    });
    const { manifest } = await stack.published(id, PREVIEW);
    expect(manifest).toMatchObject({ tables: [{ rows: 10 }, { rows: 20 }], warnings: [] });
  });
});

describe("a customer's exports", () => {
  const customer = "Åse & Co";
  const day = (n) => `2026-05-0${n}T00:00:00.000Z`;

  it("are listed newest first, whatever the order of arrival", async () => {
    for (const [n, workbook_id] of [
      [2, "wb_a"],
      [3, "wb_b"],
      [1, "wb_a"],
    ]) {
      const fields = { id: `may_${n}`, workbook_id, external_id: customer, timestamp: day(n) };
      await stack.land(oneTable(rows([{ a: 1 }, { a: 2, errors: ["bad"] }]), fields));
    }
    const listing = await stack.json("list", "--customer", customer, "--limit", "1");
    const newest = {
      endpoint: PRODUCTION,
      export_id: "may_3",
      external_id: customer,
      workbook_id: "wb_b",
      created_at: day(3),
      rows: 2,
      invalid_rows: 1,
      warnings: [],
      manifest_key: expect.stringMatching(/wb_b\/may_3\/manifest.json$/),
    };
    expect(listing).toEqual({ exports: [newest], more: true });

    const ids = async (filter) =>
      (await listExports(stack.target, filter)).exports.map(({ export_id }) => export_id);
    const period = { since: Date.parse(day(1)), until: Date.parse(day(3)) };
    for (const filter of [period, { ...period, customer }, { workbook: "wb_a" }]) {
      expect(await ids(filter)).toEqual(["may_2", "may_1"]);
    }
    expect(await ids({ ...period, limit: 1 })).toEqual(["may_2"]);
    expect(await ids({ customer, endpoint: PREVIEW })).toEqual([]);
  });

  it("take no more calls to list as other customers come", async () => {
    async function calls() {
      const send = vi.spyOn(stack.target.exportsBucket.client, "send");
      await listExports(stack.target, { customer });
      const { length } = send.mock.calls;
      send.mockRestore();
      return length;
    }
    const before = await calls();
    await stack.land(oneTable([{ a: 1 }], { external_id: `${customer} 2` }));
    expect(await calls()).toBe(before);
  });

  it("give `get` the newest, once the workbook is clear", async () => {
    const cwd = scratchFolder();
    const get = (...flags) => stack.cli(["get", "--customer", customer, ...flags], { cwd });
    const stderr = expect.stringMatching(/wb_b.*wb_a.*2 workbooks; choose one with --workbook/s);
    expect(await get()).toEqual({ code: 1, stdout: "", stderr });
    await get("--workbook", "wb_a");
    expect(existsSync(join(cwd, "may_2/manifest.json"))).toBe(true);
    await expect(findNewest(stack.target, { customer: "nobody" })).rejects.toThrow(
      "nobody has no published export",
    );
  });
});

describe("get", () => {
  it("overwrites nothing of the user's, but fetches the same export again", async () => {
    const made = simpleExport(1);
    await stack.land(made);
    const published = await findPublished(stack.target, made.id);
    const get = (out) => downloadExport(stack.target, published, out);
    const out = scratchFolder();
    const own = join(out, "export.json");
    writeFileSync(own, "mine");
    await expect(get(out)).rejects.toThrow("holds another export.json");
    await expect(get(own)).rejects.toThrow("is a file, and an export needs a folder");
    await expect(get(join(own, "below"))).rejects.toThrow("a file is where a folder must be");
    expect(readFileSync(own, "utf8")).toBe("mine");

    rmSync(own);
    const files = await get(out);
    expect(await get(out)).toEqual(files);
    // As after a download that was cut short.
    rmSync(join(out, "manifest.json"));
    expect(await get(out)).toEqual(files);
  });

  it("downloads a quarantined body as it was sent, and over no other file", async () => {
    const body = Buffer.from("not \xff JSON", "latin1");
    await stack.send([body]);
    const { id } = await stack.quarantined(() => true);
    const out = saved("mine");
    expectOneSentence(await stack.cli(["get", id, "--out", out]), /holds something else/);
    expectOneSentence(await stack.cli(["get", id, "--out", `${out}.d/`]), /it is a folder/);
    rmSync(out);
    await stack.cli(["get", id, "--out", out]);
    expect(readFileSync(out)).toEqual(body);
  });

  it("downloads the folder, asking which endpoint if the id is on two", async () => {
    const made = simpleExport(2);
    for (const endpoint of [PRODUCTION, PREVIEW]) {
      await stack.send(made.batches, endpoint);
      await stack.published(made.id, endpoint);
    }
    const cwd = scratchFolder();
    expectOneSentence(await stack.cli(["get", made.id], { cwd }), /choose one with --endpoint/);
    expect((await stack.cli(["get", made.id, "--endpoint", PREVIEW], { cwd })).code).toBe(0);
    expect(readFileSync(join(cwd, made.id, "jsonl/people.jsonl"), "utf8")).toBe(made.jsonl);
    expect(JSON.parse(readFileSync(join(cwd, made.id, "manifest.json"))).endpoint).toBe(PREVIEW);
  });

  it("refuses a file that does not match its checksum, and leaves no manifest", async () => {
    const { id, batches } = simpleExport(1);
    await stack.send(batches);
    const { folder } = await stack.published(id);
    await stack.target.exportsBucket.put(`${folder}csv/people.csv`, Buffer.from("altered"));
    const out = scratchFolder();
    expectOneSentence(
      await stack.cli(["get", id, "--out", out]),
      /people.csv does not match its checksum/,
    );
    expect(
      ["manifest.json", "csv/people.csv"].filter((path) => existsSync(join(out, path))),
    ).toEqual([]);
  });
});

describe("status", () => {
  it("gives customer, date, rows and missing batches, and sums up a flood", async () => {
    const [whole, part] = [simpleExport(1), simpleExport(4)];
    await stack.land(whole);
    await stack.send([part.batches[1]]);
    const receiving = await stack.reaches(part.id, { received: 1 });
    const published = await stack.reaches(whole.id, { state: "published" });
    const status = await stack.status();
    const lines = describeStatus(stack.target, {
      ...status,
      exports: [
        ...Array(1000).fill({ ...receiving, state: "stalled" }),
        receiving,
        ...Array(12).fill(published),
      ],
      quarantined: Array(1000).fill(status.quarantined[0]),
    });
    expect(lines.length).toBeLessThan(80);
    const text = lines.join("\n");
    expect(text).toMatch(/1\/1 +cust_7 +2026-06-01T09:30:00Z +1 row\n/);
    expect(text).toMatch(/receiving.* 1\/4 +cust_7.*\n +missing batch 0, 2-3\n/);
    expect(text).toMatch(/10 of 1,000 stalled.*10 of 12 published.*Quarantined.*10 of 1,000/s);
  });

  it("reports a published file that was deleted, and fails --check", async () => {
    const made = simpleExport(1);
    const { folder } = await stack.land(made);
    expect(needsPerson(await stack.status(made.id), true)).toBe(false);
    await stack.target.exportsBucket.delete(`${folder}export.json`);
    const { code, stdout } = await stack.cli(["status", made.id, "--check"]);
    expect([code, stdout]).toEqual([
      1,
      expect.stringContaining(`${folder}export.json was deleted`),
    ]);
  });

  it("works for a role that may not read S3", async () => {
    const made = simpleExport(1);
    await stack.land(made);
    const denied = Object.assign(new Error("Access Denied"), { name: "AccessDenied" });
    const send = vi.spyOn(stack.target.exportsBucket.client, "send").mockRejectedValue(denied);
    const { exports } = await stack.status(made.id).finally(() => send.mockRestore());
    expect(exports).toMatchObject([{ state: "published", reason: null, rows: null }]);
  });

  it("says what --watch waits for", async () => {
    const made = simpleExport(1);
    const run = startCli(["status", made.id, "--watch", "--local", stack.dataDir]);
    await expect.poll(() => run.stdout).toContain(`no export ${made.id} yet. Waiting`);
    await stack.send(made.batches);
    expect(await run.ended).toEqual([0, null]);
  });
});

it("names the service and the host that does not answer", async () => {
  const silent = createServer(() => undefined);
  const endpoint = await listen(silent);
  const records = new Records("table", namingServer("DynamoDB", { endpoint, timeoutMs: 20 }));
  const failure = () => records.get({ pk: "a", sk: "b" }).catch(explain);
  const start = `DynamoDB at ${new URL(endpoint).host} could not be reached`;
  expect(await failure()).toMatch(new RegExp(`^${start} \\((timeout|ETIMEDOUT)\\)`));
  await close(silent);
  expect(await failure()).toContain(`${start} (ECONNREFUSED)`);
});

it("shows a sender's control characters as text", async () => {
  const id = "x\u001b[2J\u009b\nforged";
  await stack.send([simpleExport(2, { id }).batches[0]]);
  await stack.reaches(id, { received: 1 });
  expect((await stack.cli(["status"])).stdout).toContain(String.raw`x\u001b[2J\u009b\u000aforged`);
});

describe("a deployed stack", () => {
  const cloudFormation = createServer(async (request, response) => {
    const name = new URLSearchParams(String(await readRequest(request))).get("StackName");
    const own = stack.template.outputs();
    const second = JSON.stringify({ ...stack.local.deployment, construct: "Second" });
    const values = { Landfall: own, Two: [...own, second] }[name];
    if (!values) {
      return response
        .writeHead(400)
        .end("<ErrorResponse><Error><Code>ValidationError</Code></Error></ErrorResponse>");
    }
    const outputs = values.map((value) => `<member><OutputValue>${value}</OutputValue></member>`);
    const stacks = `<Stacks><member><Outputs>${outputs.join("")}</Outputs></member></Stacks>`;
    response.end(
      `<DescribeStacksResponse><DescribeStacksResult>${stacks}</DescribeStacksResult></DescribeStacksResponse>`,
    );
  });
  const url = listen(cloudFormation);
  afterAll(() => close(cloudFormation));

  async function deployed(args, env = {}, run = runHere) {
    const local = readLocalFile(stack.dataDir);
    return run(args, { env: { ...local.env, AWS_ENDPOINT_URL_CLOUDFORMATION: await url, ...env } });
  }

  it("is found through its outputs, and guards its production endpoint", async () => {
    const send = ["send", PRODUCTION, "--sample", "--rows", "3", "--json"];
    expectOneSentence(await deployed(send), /production endpoint.*--yes/);
    const { stdout } = await deployed([...send, "--yes"]);
    await stack.published(JSON.parse(stdout).export_ids[0]);
  });

  it("needs --construct where it holds two", async () => {
    expectOneSentence(
      await deployed(["endpoints", "--stack", "Two"]),
      /--construct: Landfall, Second/,
    );
    expect((await deployed(["endpoints", "--stack", "Two", "--construct", "Second"])).code).toBe(0);
  });

  it("gives one sentence when it, or the credentials, are missing", async () => {
    expectOneSentence(await deployed(["status", "--stack", "Nope"]), /no stack Nope in us-east-1/);
    const none = join(scratchFolder(), "none");
    const signedOut = {
      AWS_ACCESS_KEY_ID: "",
      AWS_CONFIG_FILE: none,
      AWS_SHARED_CREDENTIALS_FILE: none,
    };
    // In a process of its own, since the SDK remembers the files that it has read.
    expectOneSentence(await deployed(["status"], signedOut, cli), /No AWS credentials/);
  });
});

it("gives one sentence for a missing local server, and for a wrong setting", async () => {
  expectOneSentence(
    await runHere(["status", "--local", scratchFolder()]),
    /No local Landfall is running/,
  );
  const config = saved(Buffer.from('\uFEFF{\r\n  "stallAfterMinute": 5\r\n}', "utf16le"));
  expectOneSentence(await runHere(["dev", "--config", config]), /"stallAfterMinute"/);
});

it.each(["status --watch", "replay --quarantined", "list"])(
  "%s names a misspelt endpoint",
  async (words) => {
    const { code, stderr } = await stack.cli([...words.split(" "), "--endpoint", "nope"]);
    expect([code, stderr]).toEqual([1, expect.stringContaining("There is no endpoint nope")]);
  },
);
