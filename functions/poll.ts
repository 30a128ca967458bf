import { setTimeout as sleep } from "node:timers/promises";

const LONGEST_PAUSE_MS = 15_000;

export interface Pace {
  patienceMs: number;
  firstPauseMs: number;
  /** Each pause is this many times the one before. */
  growth?: number;
}

/** Tries at least once, and until `attempt` gives a value. `undefined` if patience runs out. */
export async function poll<T>(
  { patienceMs, firstPauseMs, growth = 1 }: Pace,
  attempt: () => Promise<T | undefined>,
): Promise<T | undefined> {
  const deadline = Date.now() + patienceMs;
  for (let pause = firstPauseMs; ; pause = Math.min(pause * growth, LONGEST_PAUSE_MS)) {
    const value = await attempt();
    if (value !== undefined || Date.now() >= deadline) return value;
    await sleep(pause);
  }
}
