import { once } from "node:events";
import type { IncomingMessage, Server } from "node:http";
import type { AddressInfo } from "node:net";

export const LOOPBACK = "127.0.0.1";

/** Listens on loopback only, and returns the URL. Port 0 picks a free one. */
export async function listen(server: Server, port = 0): Promise<string> {
  // Node's 5 s would race with a client that is just reusing the connection.
  server.keepAliveTimeout = 10 * 60_000;
  await once(server.listen(port, LOOPBACK), "listening");
  return `http://${LOOPBACK}:${(server.address() as AddressInfo).port}`;
}

/** As `listen`, on the port that a person gave with `--port`. */
export function listenOnGivenPort(server: Server, port: number | undefined): Promise<string> {
  return listen(server, port).catch(({ code }) => {
    const cause = code === "EADDRINUSE" ? "is in use" : `cannot be used (${code})`;
    throw new Error(`Port ${port} ${cause}; choose another with --port, or 0 for a free one.`);
  });
}

export function close(server: Server): Promise<void> {
  return new Promise((resolve) => {
    server.close(() => resolve());
    server.closeAllConnections();
  });
}

/** Reads the request to its end, but keeps no more than `limit` bytes and a chunk. */
export async function readRequest(request: IncomingMessage, limit = Infinity): Promise<Buffer> {
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of request) {
    if (size <= limit) chunks.push(chunk);
    size += chunk.length;
  }
  return Buffer.concat(chunks);
}
