// A process loses a workbook's lease: it dies, or it stands still and then makes its call.
import { expect, it } from "vitest";
import { takeBackAttempts } from "../../functions/exports/assembly/count-attempts.ts";
import { purge } from "../../operations/purge.ts";
import { assertNoTrace } from "./checkers/erasure.ts";
import { MINUTE, SECOND } from "./clock.ts";
import { onDay, pauseAt, scripted } from "./steps.ts";

const WITH_TABLE = { tables: { people: { sheet: "People", columns: { Name: "string" } } } };
const purging = (sim, { id }) =>
  sim.command("purge", (target) => purge(target, { exportId: id }, { erase: true }));

const inTables = (kind, operation) => (call) =>
  call.kind === kind && call.operation === operation && call.subject.startsWith("tables/");

it(
  "erases a table's file that the assembler writes late",
  scripted(async ({ sim }) => {
    const made = onDay(1);
    const paused = pauseAt(sim, inTables("assembler", "PutObject"));
    await Promise.all([sim.deliver("vern-production", made.batches[0]), paused]);
    expect(await purging(sim, made)).toHaveProperty("value");
    await sim.pass(3 * MINUTE);
    expect(sim.exports.everyKey("tables/")).toEqual([]);
    await assertNoTrace(sim, made.id);
  }, WITH_TABLE),
);

it(
  "keeps a table's file that was made while the purge stood still",
  scripted(async ({ sim, send }) => {
    const [older, newer] = [onDay(1), onDay(2)];
    await send([...older.batches, ...newer.batches]);
    const paused = pauseAt(sim, inTables("purge", "ListObjectVersions"));
    const purged = purging(sim, newer);
    await paused;
    await sim.sleep(MINUTE);
    await sim.sweep();
    await purged;
    await sim.pass(MINUTE, 3);
    expect(await purging(sim, newer)).not.toHaveProperty("crashed");
    expect(sim.exports.keys("tables/")).toHaveLength(1);
    await assertNoTrace(sim, newer.id);
  }, WITH_TABLE),
);

it(
  "points latest.json at no export that a purge which stands still is erasing",
  scripted(async ({ sim, send, latest }) => {
    const [oldest, middle, newest] = [onDay(1), onDay(2), onDay(3)];
    await send([oldest, middle, newest].flatMap(({ batches }) => batches));
    const paused = pauseAt(
      sim,
      ({ operation, subject }) =>
        operation === "ListObjectVersions" && subject.endsWith(`${middle.id}/manifest.json`),
    );
    const first = purging(sim, middle);
    await paused;
    await purging(sim, newest);
    expect(latest(oldest).export_id).toBe(oldest.id);
    await first;
  }),
);

it(
  "does not report success where two purges each left the memory to the other",
  scripted(async ({ sim, send }) => {
    const [older, newer] = [onDay(1), onDay(2)];
    await send([...older.batches, ...newer.batches]);
    const paused = pauseAt(
      sim,
      ({ operation, subject }) =>
        operation === "ListObjectVersions" && subject.endsWith(`/${older.id}/`),
    );
    const first = purging(sim, older);
    await paused;
    await purging(sim, newer);
    expect((await first).error.message).toMatch(/try again/);
    await purging(sim, older);
    expect(sim.inbox.everyKey("workbooks/")).toEqual([]);
  }),
);

it.each([
  ["still holds the lease", 0],
  ["has been followed by another", 2],
])(
  "waits for no dead assembler that %s, once the local stack has restarted",
  scripted(async ({ sim, send }, _, sweeps) => {
    const made = onDay(1);
    const stop = sim.intercept((call) => inTables("assembler", "PutObject")(call) && "crash");
    await send(made.batches);
    stop();
    await sim.pass(MINUTE, sweeps);
    await takeBackAttempts(sim.target.records);
    const began = Date.now();
    expect(await purging(sim, made)).toHaveProperty("value");
    expect(Date.now() - began, "the purge waited for the dead").toBeLessThan(10 * SECOND);
  }, WITH_TABLE),
);

it(
  "leaves a purge its lease when the local stack restarts",
  scripted(async ({ sim, send }) => {
    const made = onDay(1);
    await send(made.batches);
    const held = sim.hold(({ operation }) => operation === "DeleteObjects");
    const purged = purging(sim, made);
    const { release } = await held;
    await takeBackAttempts(sim.target.records);
    expect(sim.table.items("workbook#")).toMatchObject([{ holder: expect.any(String) }]);
    release();
    expect(await purged).toHaveProperty("value");
  }),
);
