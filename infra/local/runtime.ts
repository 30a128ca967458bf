// The inside of one function instance: loads the bundle, and answers invocations.
import { parentPort, workerData } from "node:worker_threads";

export type Outcome = { result: unknown } | { error: string };

const { url, handler } = workerData as { url: string; handler: string };
const bundle = await import(url);

parentPort?.on("message", async (event: unknown) => {
  let outcome: Outcome;
  try {
    outcome = { result: await bundle[handler](event) };
  } catch (error) {
    outcome = { error: String(error) };
  }
  parentPort?.postMessage(outcome);
});
