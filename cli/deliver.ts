import { isUtf8 } from "node:buffer";
import { setTimeout as sleep } from "node:timers/promises";
import { mapLimited } from "../functions/concurrency.ts";
import type { Endpoint } from "../functions/config.ts";
import { senders } from "../functions/sources/registry.ts";
import { endpointUrl } from "../infra/deployment.ts";
import { blame } from "../operations/blame-server.ts";
import { howToSetUp } from "../operations/list-endpoints.ts";
import type { Target } from "../operations/target.ts";

export interface Outgoing {
  /** What to call it in a message: a file's path, or its place in a sample. */
  name: string;
  body: Buffer;
}

/** Ingest needs a moment to see a new secret, and the API may be throttling. */
const WORTH_RETRYING = new Set([401, 429, 500, 503]);
const ATTEMPTS = 5;

/** Signs and posts bodies as the endpoint's sender would. Throws at the first refusal. */
export async function deliver(
  target: Target,
  endpoint: Endpoint,
  deliveries: Outgoing[],
  atOnce: number,
): Promise<void> {
  const sender = senders[endpoint.source];
  const secret = await target.secrets.get(endpoint.secretId);
  if (!secret) {
    throw new Error(`${endpoint.name} has no secret yet; ${howToSetUp(target, endpoint.name)}.`);
  }

  await mapLimited(deliveries, atOnce, async ({ name, body }) => {
    // API Gateway decodes a body that is marked as JSON, which would change other bytes.
    const type = isUtf8(body) ? "application/json" : "application/octet-stream";
    for (let attempt = 1; ; attempt++) {
      const reply = await fetch(endpointUrl(target.apiUrl, endpoint.name), {
        method: "POST",
        headers: { "content-type": type, ...sender.sign(body, secret) },
        body: body as Buffer<ArrayBuffer>,
        signal: AbortSignal.timeout(30_000),
      }).catch(blame("Landfall's API", new URL(target.apiUrl).host));
      const answer = await reply.text();
      if (reply.ok) return;
      if (attempt === ATTEMPTS || !WORTH_RETRYING.has(reply.status)) {
        const status = target.command("status");
        throw new Error(`${name} was refused with ${reply.status} ${answer}; see \`${status}\`.`);
      }
      await sleep(attempt * 400);
    }
  });
}

export function numbered(bodies: Buffer[]): Outgoing[] {
  return bodies.map((body, i) => ({ name: `sample delivery ${i + 1}`, body }));
}
