import { describe, expect, it } from "vitest";
import { findExports } from "../../functions/exports/tracking/export-record.ts";
import { ALL_FORMATS, PREVIEW, PRODUCTION, useStack } from "../support/stack.ts";
import { newId, simpleExport } from "../support/vern.ts";

const stack = useStack(ALL_FORMATS);

describe("order and repeats", () => {
  it("waits for every index when the last batch comes first", async () => {
    const { id, batches, envelope, jsonl } = simpleExport(3);
    await stack.send([batches[2], batches[0]]);
    await stack.reaches(id, { state: "receiving", received: 2, total: 3, missing: [1] });
    expect(await stack.keys(`exports/${PRODUCTION}/cust_7/${envelope.workbook_id}/`)).toEqual([]);
    await stack.send([batches[1]]);
    expect(await (await stack.published(id)).read("jsonl/people.jsonl")).toBe(jsonl);
  });

  it("takes a batch with another timestamp or white space for a duplicate", async () => {
    const { id, batches, jsonl } = simpleExport(2);
    const later = {
      ...batches[0],
      batch: { ...batches[0].batch, timestamp: "2026-06-02T00:00:00Z" },
    };
    await stack.send([batches[0]]);
    await stack.reaches(id, { received: 1 });
    await stack.send([batches[0], JSON.stringify(later, null, "\t"), batches[1], batches[1]]);
    const { manifest, read } = await stack.published(id);
    expect(await read("jsonl/people.jsonl")).toBe(jsonl);
    expect(manifest).toMatchObject({ warnings: [], created_at: "2026-06-01T09:30:00.000Z" });
    expect((await stack.status(id)).quarantined).toEqual([]);
  });

  it("publishes once when two workers record the last two batches at the same moment", async () => {
    const { id, batches, jsonl } = simpleExport(2);
    const held = [];
    stack.proxy.intercept = async (call, forward) => {
      if (call.input?.UpdateExpression?.startsWith("ADD arrived") && held.length < 2) {
        await new Promise((go) => held.push(go));
      }
      return forward();
    };
    // The first worker is busy until it is let go, so the other gets the second batch.
    await stack.send([batches[0]]);
    await expect.poll(() => held.length).toBe(1);
    await stack.send([batches[1]]);
    await expect.poll(() => held.length).toBe(2);
    for (const go of held) go();

    const { read, folder } = await stack.published(id);
    expect(await read("jsonl/people.jsonl")).toBe(jsonl);
    const commits = stack.proxy.calls.filter(
      ({ key, method, status }) =>
        key === `${folder}manifest.json` && method === "PUT" && status === 200,
    );
    expect(commits).toHaveLength(1);
  });

  it("completes an export of more batches than one block tracks, sent in parallel", {
    tags: "slow",
  }, async () => {
    const { id, batches, jsonl } = simpleExport(203);
    await Promise.all(batches.toReversed().map((batch) => stack.send([batch])));
    expect(await (await stack.published(id)).read("jsonl/people.jsonl")).toBe(jsonl);
  });

  it("publishes one id on both endpoints, and raises the alarm", async () => {
    const { id, batches } = simpleExport(1);
    await stack.land({ id, batches });
    await stack.send(batches, PREVIEW);
    const { manifest } = await stack.published(id, PREVIEW);
    expect(manifest.details.event).toBe("workbook.preview.export");
    await stack.emits("ExportsOnTwoEndpoints");
    expect((await stack.status()).endpoints[1].problem).toContain("tick one event");
  });
});

it("goes on in the same attempt when each read of a batch breaks off midway", async () => {
  const resumed = new Set();
  stack.proxy.intercept = async (call, forward) => {
    const reply = await forward();
    if (call.caller !== "assembler" || !call.key?.startsWith("raw/")) return reply;
    if (call.headers.range) {
      resumed.add(call.key);
      return reply;
    }
    // The length promises all of it, and the connection closes after half.
    const headers = { ...reply.headers, connection: "close" };
    return { ...reply, headers, body: reply.body.subarray(0, reply.body.length / 2) };
  };
  const sent = simpleExport(3);
  const { manifest } = await stack.land(sent);
  expect(resumed.size).toBe(3);
  expect(manifest.details.batches).toBe(3);
  expect(stack.logs().filter(({ level }) => level === "ERROR")).toEqual([]);
  const [record] = await findExports(stack.target.records, sent.id);
  expect(record.attempts).toBe(1);
});

describe("keys", () => {
  it("keeps awkward ids within their own folders", async () => {
    const ids = ["_none", "../../x", "a/b", "a%2Fb", "é😀", "\ud800", "y".repeat(255)];
    const folders = [];
    for (const text of ids) {
      const { manifest, folder } = await stack.land(
        simpleExport(1, { id: text, external_id: text, workbook_id: text }),
      );
      expect(manifest).toMatchObject({
        export_id: text,
        details: { external_id: text, workbook_id: text },
      });
      expect(folder).toMatch(/^exports\/vern-production(\/[\w-][\w.-]*){3}\/$/);
      folders.push(folder.split("/")[2]);
    }
    expect(new Set([...folders, "_none"]).size).toBe(ids.length + 1);
  });
});

describe("latest.json", () => {
  async function latestAfter(...exports) {
    const workbook_id = newId("wb");
    let folder: string;
    for (const [name, timestamp] of exports) {
      ({ folder } = await stack.land(
        simpleExport(1, { id: `${name}-${workbook_id}`, timestamp, workbook_id }),
      ));
    }
    const latest = await stack.read(folder.replace(/[^/]+\/$/, "latest.json"));
    const { export_id } = JSON.parse(latest);
    expect(latest).toBe(await (await stack.published(export_id)).read("manifest.json"));
    return export_id.split("-")[0];
  }

  it("goes by the instant, not by arrival or by the text", async () => {
    expect(
      await latestAfter(["a", "2026-06-01T10:00:00Z"], ["b", "2026-06-01T11:00:00+02:00"]),
    ).toBe("a");
  });

  it("gives a tie to the greater id", async () => {
    const time = "2026-06-01T10:00:00Z";
    expect(await latestAfter(["b", time], ["c", time], ["a", time])).toBe("c");
  });

  it("is not held by a timestamp from the future", async () => {
    expect(await latestAfter(["z", "2999-01-01T00:00:00Z"], ["a", "unreadable"])).toBe("a");
  });
});
