// How a command finds the stack to work on, and what it says when it cannot.
import { symlinkSync } from "node:fs";
import { createServer } from "node:http";
import { join } from "node:path";
import { afterAll, describe, expect, it } from "vitest";
import { explain } from "../../cli/explain.ts";
import { Records } from "../../functions/aws/records.ts";
import { close, listen, readRequest } from "../../infra/local/http-server.ts";
import { namingServer } from "../../operations/blame-server.ts";
import { cli, expectOneSentence } from "../support/cli.ts";
import { readLocalFile } from "../support/local-file.ts";
import { runHere } from "../support/run-here.ts";
import { scratchFolder } from "../support/scratch.ts";
import { ALL_FORMATS, PREVIEW, PRODUCTION, useStack } from "../support/stack.ts";

const stack = useStack(ALL_FORMATS);

describe("a local stack", () => {
  it("is in .landfall if --local names no folder", async () => {
    const cwd = scratchFolder();
    symlinkSync(stack.dataDir, join(cwd, ".landfall"));
    expect((await runHere(["--local", "endpoints"], { cwd })).stdout).toContain(stack.url(PREVIEW));
  });

  it("gives one sentence when it is not running", async () => {
    expectOneSentence(
      await runHere(["status", "--local", scratchFolder()]),
      /No local Landfall is running/,
    );
  });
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
