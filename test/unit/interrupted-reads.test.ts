import { createHash, randomBytes } from "node:crypto";
import { createServer } from "node:http";
import { setTimeout as sleep } from "node:timers/promises";
import { afterAll, beforeEach, expect, it } from "vitest";
import { Bucket, s3Client } from "../../functions/aws/bucket.ts";
import { close, listen } from "../../infra/local/http-server.ts";

const sha256 = (bytes) => createHash("sha256").update(bytes).digest("base64");
const ORIGINAL = randomBytes(200_000);
/** The one object, how many bytes each reply sends before it breaks, and the ranges asked for. */
let s3 = {};
beforeEach(() => {
  s3 = { object: ORIGINAL, breaks: [], ranges: [] };
});

const server = createServer(async ({ headers }, response) => {
  const { object, checksum = sha256(object) } = s3;
  const etag = `"${sha256(object)}"`;
  s3.ranges.push(headers.range);
  const [, start = 0, last] = /bytes=(\d+)-(\d+)?/.exec(headers.range) ?? [];
  if ((headers["if-match"] ?? etag) !== etag) return response.writeHead(412).end();
  if (headers.range && start >= object.length) return response.writeHead(416).end();
  const body = object.subarray(Number(start), last && Number(last) + 1);
  const whole = headers.range ? {} : { "x-amz-checksum-sha256": checksum };
  response.writeHead(headers.range ? 206 : 200, { etag, "content-length": body.length, ...whole });
  if (s3.breaks.length === 0) return response.end(body);
  response.flushHeaders();
  response.write(body.subarray(0, s3.breaks.shift()));
  s3.object = s3.next ?? object;
  await sleep(30);
  response.destroy();
});
const credentials = { accessKeyId: "test", secretAccessKey: "test" };
const client = s3Client({ endpoint: await listen(server), region: "us-east-1", credentials });
const bucket = new Bucket(client, "bucket");
afterAll(() => close(server));

const drain = async ({ chunks }) => Buffer.concat(await Array.fromAsync(chunks));

it("reads on from each break, for as long as bytes come", async () => {
  s3.breaks = [1000, 0, 1000, 1000, 1000];
  expect((await bucket.get("key")).body.equals(ORIGINAL)).toBe(true);
  expect(s3.ranges).toHaveLength(6);
  expect(s3.ranges.at(-1)).toMatch(/^bytes=[1-4]000-$/);
});

it("streams on from a break that came before the first read", async () => {
  s3.breaks = [1000];
  const stream = await bucket.stream("key");
  await sleep(80);
  expect((await drain(stream)).equals(ORIGINAL)).toBe(true);
});

it("reads a range, also over a break and past the end", async () => {
  const part = async (range) => (await bucket.get("key", range)).body;
  s3.breaks = [10];
  expect(await part({ start: 50, end: 90 })).toEqual(ORIGINAL.subarray(50, 90));
  expect(await part({ start: 199_990, end: 300_000 })).toEqual(ORIGINAL.subarray(199_990));
  expect(await part({ start: 200_000 })).toHaveLength(0);
});

it("never joins two versions: a whole read starts again, and a stream fails", async () => {
  const next = randomBytes(150_000);
  Object.assign(s3, { breaks: [1000], next });
  const { body, etag } = await bucket.get("key");
  expect([body.equals(next), etag]).toEqual([true, `"${sha256(next)}"`]);

  Object.assign(s3, { breaks: [1000], object: ORIGINAL });
  await expect(drain(await bucket.stream("key"))).rejects.toThrow("key changed while");
});

it("gives up when no byte comes, and on a wrong checksum", async () => {
  s3.breaks = Array(10).fill(0);
  await expect(bucket.get("key")).rejects.toThrow("aborted");
  expect(s3.ranges).toHaveLength(3);

  Object.assign(s3, { breaks: [], checksum: sha256("other") });
  await expect(bucket.get("key")).rejects.toThrow("Checksum mismatch");
});
