// Node's network errors do not say which service was asked, and its timeouts name no host.
import type { Connection } from "../functions/aws/client-options.ts";

interface Handler {
  handle(request: { hostname: string; port?: number }, options?: object): Promise<unknown>;
}

const servers = new WeakMap<object, string>();

/** Such as "S3 at s3.us-east-1.amazonaws.com", if the error is of a request without an answer. */
export function serverOf(error: Error): string | undefined {
  return servers.get(error);
}

/** For `catch`. It throws the same error, which `serverOf` then knows. */
export function blame(service: string, host: string): (error: Error) => never {
  return (error) => {
    servers.set(error, `${service} at ${host}`);
    throw error;
  };
}

/** The connection, with an SDK extension that blames each failed request on its server. */
export function namingServer(service: string, connection?: Connection) {
  function configure(client: { httpHandler(): unknown }): void {
    const handler = client.httpHandler() as Handler;
    const handle = handler.handle.bind(handler);
    handler.handle = (request, options) => {
      const host = request.port ? `${request.hostname}:${request.port}` : request.hostname;
      return handle(request, options).catch(blame(service, host));
    };
  }
  return { ...connection, extensions: [{ configure }] };
}
