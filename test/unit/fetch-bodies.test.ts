import { createHash } from "node:crypto";
import { basename } from "node:path";
import { setImmediate } from "node:timers/promises";
import { expect, it } from "vitest";
import { fetchBodies } from "../../functions/exports/assembly/fetch-bodies.ts";
import { seeded } from "../support/random.ts";

const idOf = (body) => createHash("sha256").update(body).digest("hex");

/** Answers in any order. */
function inboxOf(bodies, random) {
  const byId = new Map(bodies.map((body) => [idOf(body), { body }]));
  return {
    async get(key) {
      for (let turns = random.below(4); turns > 0; turns--) await setImmediate();
      return byId.get(basename(key));
    },
  };
}

it("keeps each body whole while later ones arrive, whatever their sizes", async () => {
  const random = seeded(1);
  const size = () => random.pick([1, 300_000, 3_000_000]) + random.below(1_000_000);
  const bodies = Array.from({ length: 80 }, (_, i) => Buffer.alloc(size(), i));
  const batches = bodies.map((body, index) => ({ index, bodyId: idOf(body), bytes: body.length }));
  const whole = [];
  for await (const body of fetchBodies(inboxOf(bodies, random), "vern", batches)) {
    for (let turn = 0; turn < 4; turn++) await setImmediate();
    whole.push(body.equals(bodies[whole.length]));
  }
  expect(whole).toEqual(bodies.map(() => true));
});

it.each(["{}", "{    }"])("gives the spare body %j in place of one that is gone", async (text) => {
  const spare = Buffer.from(text);
  const batches = [{ index: 0, bodyId: idOf("{ }"), spareBodyId: idOf(spare), bytes: 3 }];
  const bodies = fetchBodies(inboxOf([spare], seeded(1)), "vern", batches);
  expect(await Array.fromAsync(bodies, String)).toEqual([text]);
});
