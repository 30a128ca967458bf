import { createHmac, randomUUID } from "node:crypto";
import { expect, it } from "vitest";
import { segment } from "../../functions/layout.ts";
import { jobRecordSchema } from "../../functions/sources/pelcro/job-record.ts";
import { BILLING, jobEvent } from "../support/pelcro.ts";
import { unusedGrants } from "../support/permissions.ts";
import { useStack } from "../support/stack.ts";
import { raw } from "../support/vern.ts";

const stack = useStack({ stallAfterMinutes: 0.03, endpoints: { [BILLING]: { source: "pelcro" } } });

const keyOf = (uuid) => `jobs/${BILLING}/${segment(uuid)}.json`;
const problem = async () => (await stack.status()).endpoints[0].problem;

async function recordWith(uuid, count) {
  const record = async () => JSON.parse((await stack.read(keyOf(uuid))) ?? "{}");
  await expect.poll(record).toHaveProperty("events.length", count);
  return jobRecordSchema.strict().parse(await record());
}

it("answers a probe with 200, but no unverified export event", async () => {
  const body = JSON.stringify(jobEvent("signed", "completed", 1));
  const signed = (secret) => ({
    "X-Pelcro-Hmac-SHA256": createHmac("sha256", secret).update(body).digest("base64"),
  });
  for (const probe of ["", "{}", "null", "hello", '{"type":"ping"}', '{"type":7}']) {
    expect(await stack.post(BILLING, probe, {})).toEqual({ status: 200, text: "" });
  }
  expect((await stack.post(BILLING, body, {})).status).toBe(401);
  expect((await stack.post(BILLING, `\uFEFF${body}`, signed("another"))).status).toBe(401);
  expect(await stack.keys("raw/", stack.target.inbox)).toEqual([]);

  await stack.setSecret(BILLING, "");
  await expect.poll(async () => (await stack.post(BILLING, body, signed("x"))).status).toBe(503);
  expect((await stack.post(BILLING, "{}", {})).status).toBe(200);

  await stack.cli(["secret", "set", BILLING], { input: ' "pelcro sécret"\r\n' });
  const status = async () => (await stack.post(BILLING, body, signed("pelcro sécret"))).status;
  await expect.poll(status).toBe(200);
});

it("writes a record that any reader takes, whatever the text", async () => {
  const uuid = randomUUID();
  await stack.send([jobEvent(uuid, "completed", 1, { filters: { q: "a\u2028\ud83d" } })], BILLING);
  expect((await recordWith(uuid, 1)).filters).toEqual({ q: "a\u2028\ufffd" });
  expect(await stack.read(keyOf(uuid))).not.toContain("\u2028");
});

it("folds a job's events, sent at once and twice, into one record", async () => {
  const uuid = randomUUID();
  const events = [
    jobEvent(uuid, "downloaded", 130, { user_email: null, object: "new_kind" }, "evt_d"),
    jobEvent(uuid, "completed", 120, { started_at: 101, finished_at: 120 }, "evt_c"),
    jobEvent(uuid, "failed", 120, { failed_reason: "Out of memory" }, "evt_f"),
    jobEvent(uuid, "requested", 100, {}, "evt_r"),
  ];
  await Promise.all([...events, ...events].map((event) => stack.send([event], BILLING)));
  expect(await recordWith(uuid, 4)).toEqual({
    uuid,
    account_id: 4711,
    object: "new_kind",
    state: "downloaded",
    failed_reason: null,
    filters: { date_from: null, date_to: null },
    user_id: 52,
    user_email: "finance@example.com",
    created_at: 100,
    started_at: 101,
    finished_at: 120,
    events: events.toReversed().map(({ id, type, created }) => ({ id, type, created })),
  });
  expect(await problem()).toBeNull();
});

it("keeps any uuid inside the folder, values as sent, and each job's events apart", async () => {
  const uuids = ["../../exports/x", "a/b", "a_b", "\ud800", "x".repeat(3000)];
  const fields = { account_id: raw("9007199254740993"), filters: { 2: raw("1.10") } };
  await stack.send(
    uuids.map((uuid) => jobEvent(uuid, "completed", 1, fields, "evt_same")),
    BILLING,
  );
  for (const uuid of uuids) expect((await recordWith(uuid, 1)).uuid).toBe(uuid);
  expect(await stack.read(keyOf("a_b"))).toMatch(/"account_id":9007199254740993.*{"2":1\.10}/);
  for (const key of await stack.keys("")) expect(key).toMatch(/^jobs\/billing\/[\w.-]+\.json$/);
});

it("shows a failed job with its reason and raises the alarm, until it is dismissed", async () => {
  const failed = jobEvent("job-f", "failed", 110, { failed_reason: "Out of memory" });
  await stack.send([failed], BILLING);
  await expect.poll(problem).toMatch(/job-f failed \(Out of memory\).*dismiss/);
  expect(await recordWith("job-f", 1)).toMatchObject({ failed_reason: "Out of memory" });
  await stack.emits("pelcroProblems");
  expect((await stack.cli(["status", "--check"])).code).toBe(1);

  expect((await stack.cli(["dismiss", "job-f"])).code).toBe(0);
  await stack.send([failed, jobEvent("job-f", "requested", 100)], BILLING);
  await recordWith("job-f", 2);
  expect(await problem()).toBeNull();
});

it("shows a job that is overdue, until it completes", async () => {
  await stack.send([jobEvent("job-o", "requested", 100)], BILLING);
  await expect.poll(problem).toMatch(/job-o was requested and is unfinished/);
  await stack.send([jobEvent("job-o", "completed", 200)], BILLING);
  await expect.poll(problem).toBeNull();
});

it("counts and ignores other events", async () => {
  await stack.send([{ type: "customer.created", id: "evt_1" }], BILLING);
  await stack.emits("IgnoredDeliveries");
  expect((await stack.status()).quarantined).toEqual([]);
});

it.each([
  ["type", "invalid_payload", jobEvent("q", "cancelled", 1)],
  ["created", "invalid_payload", jobEvent("q", "failed", "noon")],
  ["data.object.uuid", "invalid_payload", jobEvent(null, "failed", 1)],
  ["data.object", "over_limit", jobEvent("q", "failed", 1, { filters: "é".repeat(200_000) })],
])("quarantines an event with a bad %s", async (field, code, event) => {
  await stack.send([event], BILLING);
  expect((await stack.quarantined(({ reason }) => reason.startsWith(`${field}:`))).code).toBe(code);
});

it("has a sample, and uses each grant that the endpoint brings", async () => {
  const before = await stack.keys("jobs/");
  expect((await stack.cli(["send", BILLING, "--sample"])).code).toBe(0);
  await expect.poll(() => stack.keys("jobs/")).toHaveLength(before.length + 1);
  const isOwn = (grant) => /billing|^worker s3:ListBucket .*exports/.test(grant);
  expect(unusedGrants(stack.template, stack.proxy.calls).filter(isOwn)).toEqual([]);
  expect(unusedGrants(stack.template, []).filter(isOwn)).toHaveLength(4);
});
