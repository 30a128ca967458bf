import { spawn } from "node:child_process";
import { once } from "node:events";
import { join } from "node:path";
import { expect } from "vitest";

const MAIN = join(import.meta.dirname, "../../cli/main.ts");

export function startCli(args, { env = {}, cwd } = {}) {
  const child = spawn(process.execPath, [MAIN, ...args], { cwd, env: { ...process.env, ...env } });
  const run = { child, stdout: "", stderr: "", ended: once(child, "close") };
  for (const stream of ["stdout", "stderr"]) {
    child[stream].setEncoding("utf8").on("data", (text) => {
      run[stream] += text;
    });
  }
  return run;
}

/** Runs the `landfall` command to its end. */
export async function cli(args, { input = "", ...options } = {}) {
  const run = startCli(args, options);
  run.child.stdin.on("error", () => undefined).end(input);
  const [code] = await run.ended;
  return { code, stdout: run.stdout, stderr: run.stderr };
}

/** A command's failure: exit 1, nothing on stdout, and one line that matches on stderr. */
export function expectOneSentence({ code, stdout, stderr }, pattern) {
  expect({ code, stdout }).toEqual({ code: 1, stdout: "" });
  expect(stderr).toMatch(pattern);
  expect(stderr.trimEnd().split("\n")).toHaveLength(1);
}
