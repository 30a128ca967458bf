import { randomBytes } from "node:crypto";
import { createServer } from "node:http";
import { getRequestListener } from "@hono/node-server";
import { close, listenOnGivenPort } from "../infra/local/http-server.ts";
import { type AppOptions, createApp } from "./app.ts";
import { admit } from "./guard.ts";

export interface ConsoleOptions extends AppOptions {
  /** By default, a free one. */
  port?: number;
}

export interface RunningConsole {
  /** Whoever has this link reads with the user's credentials. */
  url: string;
  stop: () => Promise<void>;
}

/** Room for a customer id of the greatest length, percent-encoded in a filter. */
const MAX_HEADER_BYTES = 128 * 1024;

export async function startConsole(options: ConsoleOptions): Promise<RunningConsole> {
  const token = randomBytes(16).toString("hex");
  const app = createApp(`/${token}`, options);
  // `dev` runs its services in this process, and they need Node's own Request and Response.
  const answer = getRequestListener(app.fetch, { overrideGlobalObjects: false });
  const server = createServer({ maxHeaderSize: MAX_HEADER_BYTES }, (request, response) => {
    if (admit(request, response, token)) answer(request, response);
  });
  const origin = await listenOnGivenPort(server, options.port);
  return { url: `${origin}/${token}/`, stop: () => close(server) };
}
