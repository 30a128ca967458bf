import { once } from "node:events";
import { mkdirSync } from "node:fs";
import { extname, join } from "node:path";
import { pathToFileURL } from "node:url";
import { Worker } from "node:worker_threads";
import type { Outcome } from "./runtime.ts";
import type { LocalEnv } from "./services.ts";
import type { LocalTemplate, Resource } from "./template.ts";

export interface Hosting {
  /** All that the function sees of the machine: nothing is inherited. */
  env: LocalEnv;
  tmpDir: string;
  log: (text: string) => void;
  maxInstances: number;
}

/** `.ts` in the checkout, `.js` in the installed package. */
const RUNTIME = new URL(`./runtime${extname(import.meta.url)}`, import.meta.url);

/**
 * A Lambda function on this machine. As on AWS, an instance takes one
 * invocation at a time. Instances are threads, so none outlives a killed `dev`.
 */
export class LocalFunction {
  readonly arn: string;
  private readonly resource: Resource;
  private readonly codeFolder: string;
  private readonly hosting: Hosting;
  private readonly instances: (Worker | undefined)[] = [];
  private readonly idle: number[];
  private readonly waiting: ((slot: number) => void)[] = [];
  private stopped = false;

  constructor(template: LocalTemplate, resource: Resource, hosting: Hosting) {
    this.arn = template.arn(resource.id);
    this.resource = resource;
    this.codeFolder = template.codeFolder(resource);
    this.hosting = hosting;
    this.idle = Array.from({ length: hosting.maxInstances }, (_, slot) => slot).reverse();
    this.instance(0);
  }

  async invoke<Result>(event: unknown): Promise<Result> {
    const slot = this.idle.pop() ?? (await new Promise<number>((go) => this.waiting.push(go)));
    try {
      const outcome = await this.run(slot, event);
      if ("error" in outcome) throw new Error(outcome.error);
      return outcome.result as Result;
    } finally {
      const next = this.waiting.shift();
      if (next) next(slot);
      else this.idle.push(slot);
    }
  }

  async stop(): Promise<void> {
    this.stopped = true;
    await Promise.all(this.instances.map((instance) => instance?.terminate()));
  }

  private async run(slot: number, event: unknown): Promise<Outcome> {
    if (this.stopped) throw new Error("the function has stopped");
    const instance = this.instance(slot);
    const ended = new AbortController();
    const onExit = () => ended.abort();
    const timeout = setTimeout(() => instance.terminate(), this.resource.properties.Timeout * 1000);
    instance.once("exit", onExit).postMessage(event);
    try {
      const [outcome] = await once(instance, "message", { signal: ended.signal });
      return outcome;
    } catch (error) {
      this.instances[slot] = undefined;
      throw error;
    } finally {
      clearTimeout(timeout);
      instance.off("exit", onExit);
    }
  }

  private instance(slot: number): Worker {
    this.instances[slot] ??= this.spawn(slot);
    return this.instances[slot];
  }

  private spawn(slot: number): Worker {
    const { name, properties } = this.resource;
    const { env, tmpDir, log } = this.hosting;
    const TMPDIR = join(tmpDir, `${name}-${slot}`);
    mkdirSync(TMPDIR, { recursive: true });
    const [file, handler] = properties.Handler.split(".");
    // The SDK would otherwise read the user's own AWS files.
    const noFile = join(TMPDIR, "none");
    const isolated = { TMPDIR, AWS_CONFIG_FILE: noFile, AWS_SHARED_CREDENTIALS_FILE: noFile };
    const instance = new Worker(RUNTIME, {
      workerData: { url: pathToFileURL(join(this.codeFolder, `${file}.mjs`)).href, handler },
      env: { ...properties.Environment.Variables, ...env, ...isolated },
      resourceLimits: { maxOldGenerationSizeMb: properties.MemorySize },
      execArgv: [],
      stdout: true,
      stderr: true,
    });
    for (const stream of [instance.stdout, instance.stderr]) {
      stream.setEncoding("utf8").on("data", log);
    }
    instance.on("error", (error) => log(`${name} crashed: ${error}\n`));
    instance.on("exit", () => {
      if (this.instances[slot] === instance) this.instances[slot] = undefined;
    });
    return instance;
  }
}
