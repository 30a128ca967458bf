import { createHmac } from "node:crypto";
import { expect, it } from "vitest";
import { readChangeLog } from "../support/change-log.ts";
import { EVERY_SOURCE } from "../support/every-source.ts";
import { unusedGrants } from "../support/permissions.ts";
import { cell, DEALS, rowEvent } from "../support/seatable.ts";
import { useStack } from "../support/stack.ts";
import { raw } from "../support/vern.ts";

const stack = useStack(EVERY_SOURCE);

const log = () => readChangeLog(stack.target, DEALS);

async function lineFor(event, matches = ({ record_id }) => record_id === event.data.row_id) {
  await stack.send([event], DEALS);
  await expect.poll(async () => (await log()).find(matches)).toBeDefined();
  return (await log()).find(matches);
}

const OPTIONS = {
  options: [
    { id: "1", name: "Low" },
    { id: "2", name: "High" },
  ],
};

it("takes a signature made with the secret's text, and no other", async () => {
  const body = '{"event": "update", "data": {"op_type": "caf\\u00e9", "op_time": 1.5}}';
  const signed = (secret) => ({
    "X-SeaTable-Signature": `sha256=${createHmac("sha256", secret).update(body).digest("hex")}`,
  });
  expect((await stack.post(DEALS, body, {})).status).toBe(401);
  expect((await stack.post(DEALS, body, signed("another"))).status).toBe(401);
  expect((await stack.post(DEALS, body, { "x-seatable-signature": "sha256=é" })).status).toBe(401);
  expect(await stack.keys(`raw/${DEALS}/`, stack.target.inbox)).toEqual([]);
  expect((await stack.post(DEALS, body, signed(await stack.secret(DEALS)))).status).toBe(200);
});

it("writes lines that any reader takes, whatever the text", async () => {
  const event = rowEvent("modify_row", [
    cell("a\ud83d", "cut \ud83d"),
    cell("a\ud83e", "x\u2028y"),
  ]);
  expect((await lineFor(event)).values).toEqual({
    "a\ufffd": "cut \ufffd",
    "a\ufffd_2": "x\u2028y",
  });
  for (const key of await stack.keys(`changes/${DEALS}/`)) {
    expect(await stack.read(key)).not.toContain("\u2028");
  }
});

it("logs a change with names for columns and options, and with previous values", async () => {
  const select = (column_type, old_value) => ({ column_type, column_data: OPTIONS, old_value });
  const event = rowEvent("modify_row", [
    cell("Prio", "2", select("single-select", "")),
    cell("Tags", ["1", "gone"], select("multiple-select", ["2"])),
    cell("Note", "1", { column_data: OPTIONS, old_value: null }),
  ]);
  expect(await lineFor(event)).toEqual({
    source: "seatable",
    endpoint: DEALS,
    time: "2026-06-01T09:30:00.279Z",
    op: "update",
    table_id: "9g8f",
    table_name: "Deals",
    record_id: event.data.row_id,
    values: { Prio: "High", Tags: ["Low", "gone"], Note: "1" },
    previous: { Prio: "", Tags: ["High"], Note: null },
    actor: "ada@auth.local",
    transaction: null,
    partial: false,
    detail: null,
    base_id: "0".repeat(32),
    field_ids: { Prio: "kPrio", Tags: "kTags", Note: "kNote" },
    record_name: null,
    row_count: null,
  });
});

it("logs inserts, deletes, links and what it does not know", async () => {
  const byApp = rowEvent("insert_row", [], { op_user: "", op_app: "sync" });
  expect(await lineFor(byApp)).toMatchObject({ op: "create", values: {}, actor: "sync" });
  expect(await lineFor(rowEvent("delete_row"))).toMatchObject({ op: "delete", values: null });

  for (const op_type of ["add_link", "remove_link", "update_links", "update_rows_links"]) {
    const first = { table1_id: "t1", table1_name: "One", table1_row_id: op_type, row_data1: [] };
    const data = { op_type, op_time: 5, link_id: "l1", ...first, table2_id: "t2", row_data2: [] };
    const line = await lineFor({ event: "update", data }, (l) => l.record_id === op_type);
    expect(line).toMatchObject({ op: "link", table_id: "t1", table_name: "One", detail: data });
  }

  const moved = rowEvent("constructor");
  expect(await lineFor(moved)).toMatchObject({ op: "other", detail: moved.data });
  const comment = { ...rowEvent("insert_row"), event: "comment" };
  expect(await lineFor(comment)).toMatchObject({ op: "other", detail: comment });
});

it("keeps values as sent, and a sender's ids out of the key", async () => {
  const values = [cell("2024", raw("1.10")), cell("__proto__", raw("9007199254740993"))];
  await lineFor(rowEvent("insert_row", values, { row_id: "../../x", op_time: 86_400 }));
  const [key] = await stack.keys(`changes/${DEALS}/1970-01-02/`);
  expect(key).toMatch(/\/[0-9a-f]{64}\.jsonl$/);
  expect(await stack.read(key)).toContain('"values":{"2024":1.10,"__proto__":9007199254740993}');
});

it("gives a repeat no second line, even without a time and days later", async () => {
  const isTimeless = ({ detail }) => detail?.event === "timeless";
  const event = rowEvent("insert_row");
  await lineFor(event);
  await lineFor({ event: "timeless" }, isTimeless);
  const before = await log();
  const refusedWrites = () => stack.proxy.calls.filter(({ status }) => status === 412).length;

  await stack.send([event, JSON.stringify(event, null, 2)], DEALS);
  await expect.poll(refusedWrites).toBe(2);
  const stored = await stack.keys(`raw/${DEALS}/`, stack.target.inbox);
  for (const bodyId of stored.map((key) => key.split("/")[2])) {
    const receivedAt = Date.now() + 3 * 86_400_000;
    await stack.target.deliveryQueue.send({
      kind: "delivery",
      endpoint: DEALS,
      bodyId,
      receivedAt,
    });
  }
  await expect.poll(refusedWrites).toBe(2 + stored.length);
  expect(await log()).toEqual(before);
});

it("retries a failed store itself, since SeaTable will not", async () => {
  const failures = { PutObject: 2, SendMessage: 2 };
  stack.proxy.fail(({ caller, operation }) => caller === "ingest" && failures[operation]-- > 0);
  expect(await lineFor(rowEvent("insert_row"))).toMatchObject({ op: "create" });
  expect(failures).toEqual({ PutObject: -1, SendMessage: -1 });
});

it.each([
  ["event", { data: {} }],
  ["data", { event: "update", data: [] }],
  ["data.op_time", rowEvent("insert_row", [], { op_time: 1e20 })],
  ["data.row_id", rowEvent("delete_row", [], { row_id: null })],
  ["data.row_data[0]", rowEvent("modify_row", ["x"])],
])("quarantines an event with a bad %s", async (field, event) => {
  await stack.send([event], DEALS);
  const entry = await stack.quarantined(({ reason }) => reason.startsWith(`${field}:`));
  expect(entry).toMatchObject({ endpoint: DEALS, code: "invalid_payload" });
});

it("has a sample, and uses each grant that the endpoint brings", async () => {
  expect((await stack.cli(["send", DEALS, "--sample"])).code).toBe(0);
  const sampled = async () => (await log()).filter(({ actor }) => actor === "sample@auth.local");
  await expect.poll(sampled).toHaveLength(3);
  const unused = unusedGrants(stack.template, stack.proxy.calls);
  expect(unused.filter((grant) => grant.includes(DEALS))).toEqual([]);
  expect(unusedGrants(stack.template, []).filter((grant) => grant.includes(DEALS))).toHaveLength(2);
});
