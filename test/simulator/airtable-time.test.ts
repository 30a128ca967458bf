// What only days or a failing Airtable show.
import { expect, it } from "vitest";
import { airtableProcessor } from "../../functions/sources/airtable/processor.ts";
import { readState } from "../../functions/sources/airtable/state.ts";
import { airtableSettings, BASE, cells, inOrders, newRecord } from "../support/airtable.ts";
import { refusal, WEEK_MS } from "../support/airtable-server.ts";
import { parseLines } from "../support/change-log.ts";
import { HOUR, SECOND } from "./clock.ts";
import { SimulatedAirtable } from "./senders/airtable.ts";
import { simulate } from "./simulate.ts";
import type { Simulation } from "./simulation.ts";

let sim: Simulation;
let airtable: SimulatedAirtable;
let written: Buffer[];

/** Runs `test` in a simulation whose base was connected an hour ago. */
function connected(test) {
  return () =>
    simulate(async (fresh) => {
      [sim, airtable, written] = [fresh, new SimulatedAirtable(fresh), []];
      sim.deploy(airtableSettings(airtable));
      sim.watch(sim.exports, ({ body }) => written.push(body));
      await airtable.connect();
      await sim.pass(HOUR);
      airtable.requests = [];
      await test();
    });
}

async function change(...payloads) {
  airtable.add(...payloads);
  await airtable.ping();
  await sim.quiet();
}

const endpoint = () => sim.target.config.endpoints[0];
const problems = () => airtableProcessor.problems(sim.target, endpoint());
const calls = () => airtable.requests.map(({ call }) => call);

it(
  "fetches again for a ping that came during a fetch",
  connected(async () => {
    const held = sim.hold(
      ({ operation, subject }) => operation === "PutObject" && subject.startsWith("changes/"),
    );
    await change(newRecord().payload);
    const { release } = await held;
    await change(newRecord().payload);
    release();
    await sim.quiet();
    expect(written, "the second ping was forgotten").toHaveLength(2);
  }),
);

it(
  "keeps an idle webhook alive for a month with under 100 calls",
  connected(async () => {
    await sim.pass(6.01 * HOUR, 31 * 4);
    expect(airtable.hook.expiresAt - Date.now()).toBeGreaterThan(WEEK_MS / 2);
    expect(calls()).toContain("refresh");
    expect(calls().length).toBeLessThan(80);
  }),
);

it(
  "turns pings back on, and fetches what they would have announced",
  connected(async () => {
    airtable.hook.areNotificationsEnabled = false;
    airtable.add(newRecord().payload);
    await sim.pass(12 * HOUR);
    expect([airtable.hook.areNotificationsEnabled, written.length]).toEqual([true, 1]);
  }),
);

it(
  "leaves a backlog that is too long for one invocation to the sweeper",
  connected(async () => {
    airtable.intercept = () => {
      sim.scheduler.clock.now += 31 * SECOND;
    };
    await change(...Array.from({ length: 51 }, () => newRecord().payload));
    expect(written).toHaveLength(50);
    await sim.pass(SECOND);
    expect(written).toHaveLength(51);
  }),
);

it(
  "makes no call for 30 s after a 429, whatever pings come",
  connected(async () => {
    airtable.intercept = () => refusal(429);
    await change(newRecord().payload);
    airtable.intercept = undefined;
    await sim.pass(20 * SECOND);
    await change();
    expect(calls()).toHaveLength(1);
    await sim.pass(12 * SECOND);
    expect(written).toHaveLength(1);
  }),
);

it(
  "backs off while Airtable fails, says so in the end, and loses nothing",
  connected(async () => {
    airtable.intercept = () => [200, { payloads: "none" }];
    await change(newRecord().payload);
    expect(await problems()).toEqual([]);
    await sim.pass(60 * SECOND, 15);
    expect(await problems()).toEqual([expect.stringMatching(/has failed \d times/)]);
    expect(calls().length).toBeLessThan(9);
    airtable.intercept = undefined;
    await sim.pass(HOUR);
    expect([await problems(), written.length]).toEqual([[], 1]);
  }),
);

it(
  "takes many pings in a short outage for a short outage",
  connected(async () => {
    airtable.intercept = () => refusal(503);
    for (let ping = 0; ping < 10; ping++) await change(newRecord().payload);
    expect(await problems()).toEqual([]);
    airtable.intercept = undefined;
    await sim.pass(60 * SECOND);
    expect(written).toHaveLength(10);
  }),
);

it(
  "waits for names while the schema call fails, but not for ever",
  connected(async () => {
    airtable.intercept = (call) => (call === "schema" ? refusal(500) : undefined);
    await change(inOrders({ createdRecordsById: { rec: cells({ fldNew: 1 }) } }));
    expect(written).toEqual([]);
    await sim.pass(60 * SECOND, 3);
    expect(parseLines(written)).toMatchObject([{ table_name: "Orders", values: { fldNew: 1 } }]);
  }),
);

it(
  "reports payloads that expired unfetched, and logs the rest at their own positions",
  connected(async () => {
    airtable.add(newRecord().payload, newRecord().payload);
    for (const stored of airtable.hook.payloads) stored.at -= WEEK_MS + HOUR;
    await change(newRecord().payload);
    expect(sim.exports.keys()).toEqual([
      expect.stringContaining(`-${airtable.hook.payloads.length}.jsonl`),
    ]);

    const [problem] = await problems();
    const [, id] = /gap .*: 2 of Airtable's payloads expired.*dismiss (\S+)`/.exec(problem);
    expect(await airtableProcessor.dismiss(sim.target, endpoint(), id)).toBe(true);
    expect(await problems()).toEqual([]);
  }),
);

it(
  "reports a gap once, and spends no calls on it, when no payload is left after it",
  connected(async () => {
    airtable.add(newRecord().payload);
    for (const stored of airtable.hook.payloads) stored.at -= WEEK_MS + HOUR;
    await sim.pass(12 * HOUR, 3);
    expect(calls().filter((call) => call === "payloads")).toHaveLength(1);
    const [, id] = /: 1 of Airtable's payloads expired.*dismiss (\S+)`/.exec(await problems());
    await airtableProcessor.dismiss(sim.target, endpoint(), id);
    await change(newRecord().payload);
    expect([await problems(), written.length]).toEqual([[], 1]);
  }),
);

it(
  "keeps fetching, and so renewing, for an owner who may no longer renew",
  connected(async () => {
    airtable.intercept = (call) => (call === "refresh" ? refusal(403) : undefined);
    airtable.hook.expiresAt = Date.now() + 24 * HOUR;
    await sim.sleep(12 * HOUR);
    await change(newRecord().payload);
    expect(written).toHaveLength(1);
    await sim.pass(HOUR);
    expect(await problems()).toEqual([]);
  }),
);

it(
  "drains a webhook that has expired, says that it is dead, and then stops calling",
  connected(async () => {
    airtable.add(newRecord().payload);
    airtable.hook.expiresAt = Date.now();
    await sim.pass(12 * HOUR);
    expect(await problems()).toEqual([
      expect.stringMatching(/dead \(it has expired.*connect base/),
    ]);
    expect(written).toHaveLength(1);
    const made = calls().length;
    await sim.pass(12 * HOUR, 2);
    expect(calls()).toHaveLength(made);
  }),
);

it(
  "says that a webhook is dead when somebody has deleted it",
  connected(async () => {
    const ping = airtable.pingBody();
    airtable.hooks = [];
    await sim.deliver(BASE, ping);
    await sim.quiet();
    expect(await problems()).toEqual([expect.stringMatching(/no longer has it.*connect base/)]);
    expect((await readState(sim.target.records, BASE)).wanted).toBeUndefined();
  }),
);

it(
  "names a spent quota at once, with the day on which changes start to be lost",
  connected(async () => {
    await change(newRecord().payload);
    const day = new Date(Date.now() + WEEK_MS).toISOString().slice(0, 10);
    await sim.sleep(HOUR);
    airtable.intercept = () => refusal(429, "PUBLIC_API_BILLING_LIMIT_EXCEEDED");
    await change(newRecord().payload);
    expect(await problems()).toEqual([expect.stringMatching(`monthly quota.*lost on ${day}`)]);
    airtable.intercept = undefined;
    await sim.pass(HOUR);
    expect([await problems(), written.length]).toEqual([[], 2]);
  }),
);

it(
  "fetches no more often than fetchEveryMinutes, and still gets every change",
  connected(async () => {
    const { endpoints } = airtableSettings(airtable);
    sim.deploy({ endpoints: { [BASE]: { ...endpoints[BASE], fetchEveryMinutes: 10 } } });
    for (let minute = 0; minute < 15; minute++) {
      await change(newRecord().payload);
      await sim.pass(60 * SECOND);
    }
    expect([calls(), written.length]).toEqual([["payloads", "payloads"], 10]);
    await sim.pass(HOUR, 2);
    expect([calls().length, written.length]).toEqual([3, 15]);
  }),
);
