import { afterEach, expect, it } from "vitest";
import { airtableSender } from "../../functions/sources/airtable/sender.ts";
import { airtableSettings, BASE, inOrders, newRecord, TOKEN } from "../support/airtable.ts";
import { refusal, SCOPES, useAirtable } from "../support/airtable-server.ts";
import { readChangeLog } from "../support/change-log.ts";
import { useStack } from "../support/stack.ts";

const airtable = useAirtable();
const stack = useStack(() => airtableSettings(airtable));
afterEach(() => Object.assign(airtable, { intercept: undefined, scopes: SCOPES, token: TOKEN }));

const endpoint = () => stack.target.config.endpoints[0];
const problem = async () => (await stack.status()).endpoints[0].problem;
const logged = async () => (await readChangeLog(stack.target, BASE)).map((line) => line.record_id);

/** What the command does, without the cost of starting it. */
function connect({ context = stack.target, url = stack.url(BASE), ...settings } = {}) {
  return airtableSender.connect(context, { ...endpoint(), ...settings }, { url, say: () => {} });
}

it("names a missing or wrong token, a wrong base, and each missing scope", async () => {
  const { code, stderr } = await stack.cli(["connect", BASE]);
  expect([code, stderr]).toEqual([
    1,
    expect.stringMatching(/^The API token is missing.*--token.*\n$/),
  ]);
  await stack.setToken(BASE, "pat.wrong");
  await expect(connect()).rejects.toThrow(/token is missing, wrong or revoked.*401/);
  await stack.setToken(BASE, TOKEN);
  await expect(connect({ baseId: "appOther" })).rejects.toThrow("no base appOther");
  for (const scope of SCOPES) {
    airtable.scopes = SCOPES.filter((other) => other !== scope);
    await expect(connect()).rejects.toThrow(`lacks the scope ${scope}`);
  }
  expect(airtable.hooks).toEqual([]);
});

it("leaves no hook behind when an answer is lost or the secret cannot be stored", async () => {
  airtable.intercept = (call, answer) => (call === "create" ? answer() && refusal(502) : undefined);
  await expect(connect()).rejects.toThrow("502");
  expect(airtable.hooks).toEqual([]);

  airtable.intercept = undefined;
  const secrets = Object.create(stack.target.secrets);
  secrets.set = () => Promise.reject(new Error("denied"));
  await expect(connect({ context: { ...stack.target, secrets } })).rejects.toThrow("denied");
  expect(airtable.hooks).toEqual([]);
});

it("makes one hook, however often it runs, and leaves other people's alone", async () => {
  airtable.on_create({ body: { notificationUrl: "https://example.com/theirs" } });
  airtable.on_create({ body: { notificationUrl: stack.url(BASE) } });
  const [theirs, orphan] = airtable.hooks;
  const outcomes = await Promise.all([connect(), connect()]);
  expect(outcomes.map(({ changed }) => changed).sort()).toEqual([false, true]);
  expect(airtable.hooks).toEqual([theirs, expect.not.objectContaining({ id: orphan.id })]);
  expect(airtable.hook.specification.options).toEqual({
    filters: { dataTypes: ["tableData", "tableFields", "tableMetadata"] },
    includes: { includePreviousCellValues: true, includePreviousFieldDefinitions: true },
  });
  expect(await stack.secret(BASE)).toBe(airtable.hook.key.toString("base64"));
  airtable.hooks.shift();
});

it("names a failed notification with Airtable's error, until one arrives", async () => {
  const error = { message: "The HTTP request returned a 404 status code." };
  airtable.hook.lastNotificationResult = { success: false, error };
  expect((await connect()).problem).toContain(error.message);
  expect(await problem()).toContain(error.message);
  airtable.hook.lastNotificationResult = { success: true };
  await expect.poll(() => airtable.ping()).toBe(200);
  await expect.poll(problem).toBeNull();
});

it("logs an error payload's changes, shows the dead hook, and replaces it", async () => {
  const dead = airtable.hook;
  airtable.add(inOrders({ destroyedRecordIds: ["recLast"] }, { error: true, code: "NEW_CODE" }));
  await expect.poll(() => airtable.ping()).toBe(200);
  await expect.poll(problem).toMatch(/dead \(Airtable reported NEW_CODE\).*connect base/);
  await stack.emits("airtableProblems");
  expect(await readChangeLog(stack.target, BASE)).toMatchObject([
    { op: "delete", record_id: "recLast" },
    { op: "other", detail: { error: true, code: "NEW_CODE" } },
  ]);

  await connect();
  expect(airtable.hooks).toEqual([expect.not.objectContaining({ id: dead.id })]);
  expect(await problem()).toBeNull();
});

it("replaces a live hook whose secret was overwritten, and logs each change meanwhile once", async () => {
  const old = airtable.hook;
  const ids = ["recLast", null];
  airtable.intercept = () => {
    const { id, payload } = newRecord();
    ids.push(id);
    airtable.add(payload);
  };
  await stack.setSecret(BASE, "b3RoZXI=");
  await connect();
  airtable.intercept = undefined;
  expect(airtable.hooks).toEqual([expect.not.objectContaining({ id: old.id })]);
  await expect.poll(async () => (await logged()).sort()).toEqual(ids.sort());
});

it("drains the hook before it disconnects, and is safe to run twice", async () => {
  const last = newRecord();
  airtable.add(last.payload);
  const { id } = airtable.hook;
  const disconnect = () => stack.json("disconnect", BASE);
  expect(await disconnect()).toEqual({ endpoint: BASE, webhook_id: id, changed: true });
  expect(await logged()).toContain(last.id);
  expect(airtable.hooks).toEqual([]);
  expect(await disconnect()).toEqual({ endpoint: BASE, webhook_id: null, changed: false });
  expect(await problem()).toBeNull();
});

it("can disconnect from a base that is gone, but not for a mere lack of scope", async () => {
  const request = { url: stack.url(BASE), say: () => {} };
  const disconnect = () => airtableSender.disconnect(stack.target, endpoint(), request);
  await connect();
  airtable.scopes = SCOPES.filter((scope) => scope !== "data.records:read");
  await expect(disconnect()).rejects.toThrow("data.records:read");
  airtable.intercept = () => refusal(403);
  expect(await disconnect()).toMatchObject({ changed: true });
  expect(await problem()).toBeNull();
});
