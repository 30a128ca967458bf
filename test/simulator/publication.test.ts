// The races and boundaries of publishing, each by itself.
import { expect, it } from "vitest";
import { isPublished } from "./checkers/publication.ts";
import { assertAllPublished, watchVernExports } from "./checkers/vern-exports.ts";
import { HOUR, MINUTE, SECOND } from "./clock.ts";
import { PRODUCTION, Workbook } from "./senders/vern.ts";
import { simulate } from "./simulate.ts";
import { pauseAt } from "./steps.ts";

function start(sim, formats = ["jsonl"]) {
  sim.deploy({ formats });
  const workbook = new Workbook(sim.random);
  watchVernExports(sim, [workbook]);
  return workbook;
}

function send(sim, batches) {
  return Promise.all(batches.map((body) => sim.deliver(PRODUCTION, body)));
}

/** Has the first assembler stand still before such a call, until its lease has long run out. */
function freezeBefore(sim, matches) {
  return pauseAt(sim, (call) => call.kind === "assembler" && matches(call), 12 * MINUTE);
}

/** Sweeps each minute while something stands still. */
async function sweepFor(sim, minutes) {
  for (let i = 0; i < minutes; i++) await sim.sleep(MINUTE).then(() => sim.sweep());
}

it.each([199, 200, 201, 400])("publishes %i batches, and not before the last is in", (total) =>
  simulate(async (sim) => {
    const made = start(sim).nextExport({ total, mostRows: 1, sheets: ["People"] });
    const [last, ...others] = sim.random.shuffled(made.batches);
    await send(sim, others);
    await sim.settle();
    expect(sim.exports.keys()).toEqual([]);
    await send(sim, [last]);
    await assertAllPublished(sim, [made]);
  }),
);

it.each([
  ["creates", 0],
  ["replaces", 1],
])("keeps latest.json when an older export %s it late", (_verb, earlier) =>
  simulate(async (sim) => {
    const workbook = start(sim);
    const onDay = (day) => workbook.nextExport({ createdAt: `2026-06-0${day}T08:00:00.000Z` });
    if (earlier) await send(sim, onDay(1).batches).then(() => sim.settle());
    const frozen = freezeBefore(
      sim,
      ({ operation, subject }) => operation === "PutObject" && subject.endsWith("latest.json"),
    );
    await Promise.all([send(sim, onDay(2).batches), frozen]);
    const newest = onDay(3);
    await send(sim, newest.batches);
    await sweepFor(sim, 10);
    expect(sim.exports.json(`${workbook.folder}latest.json`).export_id).toBe(newest.id);
    await assertAllPublished(sim, workbook.exports);
  }),
);

it.each([
  ["PutObject", 8192],
  ["CompleteMultipartUpload", 100],
])("writes no file again when a frozen assembler goes on with %s", (write, partBytes) =>
  simulate(async (sim) => {
    const made = start(sim).nextExport({ total: 2, leastRows: 3 });
    sim.shrink({ partBytes });
    const frozen = freezeBefore(
      sim,
      ({ operation, subject }) => operation === write && subject.endsWith(".jsonl"),
    );
    await Promise.all([send(sim, made.batches), frozen]);
    await sweepFor(sim, 10);
    expect(isPublished(sim, made), "a second assembler took over").toBe(true);
    await assertAllPublished(sim, [made]);
  }),
);

it("keeps its lease through a long assembly, however often the message comes", () =>
  simulate(async (sim) => {
    const made = start(sim).nextExport({ total: 1 });
    const held = sim.hold(
      ({ kind, subject }) => kind === "assembler" && subject.startsWith("raw/"),
    );
    await send(sim, made.batches);
    const { release } = await held;
    const queue = sim.sqs.queue("assemblies");
    const [{ body }] = queue.messages;
    for (let waited = 0; waited < 5 * MINUTE; waited += 7 * SECOND) {
      queue.add(body);
      await sim.pass(7 * SECOND);
    }
    release();
    await assertAllPublished(sim, [made]);
    const readers = sim.calls.filter(
      ({ kind, subject }) => kind === "assembler" && subject.startsWith("raw/"),
    );
    const callers = new Set(readers.map(({ caller }) => caller));
    expect([...callers], "the lease was lost in mid-assembly").toEqual(["assembler-1"]);
  }));

it("keeps each null in its place over many row groups", () =>
  simulate(async (sim) => {
    const made = start(sim, ["parquet"]).nextExport({ total: 3, leastRows: 30, mostRows: 40 });
    sim.shrink({ partBytes: 8192, chunkBytes: 256, rowGroupBytes: 1000 });
    await send(sim, made.batches);
    await assertAllPublished(sim, [made]);
  }));

it("takes no export for stalled whose bodies expired after its manifest was written", () =>
  simulate(async (sim) => {
    const made = start(sim).nextExport({ total: 2 });
    await send(sim, [made.batches[0]]);
    await sim.sleep(6 * HOUR);
    const isOnRecord = ({ subject }) => subject.startsWith("export#");
    const held = sim.hold((call) => call.kind === "sweeper" && isOnRecord(call));
    const sweeping = sim.sweep();
    const { release } = await held;
    sim.intercept(
      ({ caller, subject }) =>
        caller === "assembler-1" &&
        isPublished(sim, made) &&
        subject.endsWith("latest.json") &&
        "crash",
    );
    await send(sim, [made.batches[1]]);
    await sim.quiet();
    for (const key of sim.inbox.keys("raw/")) sim.inbox.delete(key);
    release();
    await sweeping;
    await assertAllPublished(sim, [made]);
  }));
