// `endpoints`, `secret set` and `send`.
import { describe, expect, it } from "vitest";
import { vernSender } from "../../functions/sources/vern/sender.ts";
import { expectOneSentence } from "../support/cli.ts";
import { readLocalFile } from "../support/local-file.ts";
import { snippetUnder } from "../support/manual.ts";
import { scratchFile } from "../support/scratch.ts";
import { ALL_FORMATS, PREVIEW, PRODUCTION, useStack } from "../support/stack.ts";
import { flatExport, jsonl, raw, sheet, simpleExport } from "../support/vern.ts";

const stack = useStack(ALL_FORMATS);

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
    const sent = await stack.json("send", PRODUCTION, ...files.map(scratchFile));
    expect(sent).toEqual({ endpoint: PRODUCTION, accepted: 5, export_ids: [id] });
    expect(await (await stack.published(id)).read("jsonl/t.jsonl")).toBe(jsonl(data));
  });

  it.each([
    [Buffer.from('{\n"name": "Andr\xe9"}', "latin1"), /neither UTF-8 nor UTF-16 \(see line 2\)/],
    ['{\n"a": 1,\n}', /not valid JSON \(see line 3\)/],
  ])("sends nothing if one file cannot be read", async (content, message) => {
    const { id, batches } = simpleExport(1);
    const files = [scratchFile(JSON.stringify(batches[0])), scratchFile(content)];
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

it.each(["status --watch", "replay --quarantined", "list"])(
  "%s names a misspelt endpoint",
  async (words) => {
    const { code, stderr } = await stack.cli([...words.split(" "), "--endpoint", "nope"]);
    expect([code, stderr]).toEqual([1, expect.stringContaining("There is no endpoint nope")]);
  },
);
