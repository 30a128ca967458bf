// What each contender shares. It runs in a process of its own, so that its memory is its own.
import { readFileSync } from "node:fs";
import { join } from "node:path";

/** { folder, shape, out, … } */
export const task = JSON.parse(process.argv[2]);

export function readBatches() {
  return JSON.parse(readFileSync(join(task.folder, "batches.json"), "utf8"));
}

export function bodyPaths() {
  return readBatches().map(({ bodyId }) => join(task.folder, bodyId));
}

/** On Linux, `maxRSS` starts at the size of the process that started this one. */
function peakKiB() {
  if (process.platform !== "linux") return process.resourceUsage().maxRSS;
  return Number(/VmHWM:\s*(\d+)/.exec(readFileSync("/proc/self/status", "utf8"))[1]);
}

/** Times `work` alone, without the loading of modules, and prints the figures. */
export async function measure(work) {
  const start = performance.now();
  const counts = await work();
  const seconds = (performance.now() - start) / 1000;
  const peakMB = (peakKiB() * 1024) / 1e6;
  process.stdout.write(`\n${JSON.stringify({ seconds, peakMB, ...counts })}`, () => process.exit());
}
