// Copies what a stack stores to plain JSON and back. It uses the SDK alone, so
// that nothing in a record depends on how today's code would write it.

import { isUtf8 } from "node:buffer";
import { DynamoDB, waitUntilTableExists } from "@aws-sdk/client-dynamodb";
import { S3 } from "@aws-sdk/client-s3";
import { SQS } from "@aws-sdk/client-sqs";
import { connectTo, startServices } from "../../infra/local/services.ts";
import { readLocalFile } from "../support/local-file.ts";

const DAY_MS = 86_400_000;
/** A loaded record is this old: its pauses are over, and nothing has stalled. */
const AGE_MS = 60_000;

export function openStorage({ dataDir }) {
  const { env, deployment } = readLocalFile(dataDir);
  const at = (service) => ({
    endpoint: env[`AWS_ENDPOINT_URL_${service}`],
    region: env.AWS_REGION,
    credentials: { accessKeyId: env.AWS_ACCESS_KEY_ID, secretAccessKey: env.AWS_SECRET_ACCESS_KEY },
  });
  const s3 = new S3({ ...at("S3"), forcePathStyle: true });
  const sqs = new SQS({ ...at("SQS"), useQueueUrlAsEndpoint: false });
  const dynamoDb = new DynamoDB(at("DYNAMODB"));
  const TableName = deployment.table;
  const buckets = { exports: deployment.exportsBucket, inbox: deployment.inboxBucket };
  const queues = {
    deliveries: deployment.deliveryQueueUrl,
    assemblies: deployment.assemblyQueueUrl,
    deadLetters: deployment.deadLetterQueueUrl,
  };

  async function objects(bucket) {
    const Bucket = buckets[bucket];
    const { Contents = [] } = await s3.listObjectsV2({ Bucket });
    const read = async ({ Key }) => {
      const { Body, ContentType, Metadata } = await s3.getObject({ Bucket, Key });
      const bytes = Buffer.from(await Body.transformToByteArray());
      const body = isUtf8(bytes) ? { text: String(bytes) } : { base64: bytes.toString("base64") };
      return [Key, { contentType: ContentType, metadata: Metadata, ...body }];
    };
    return Object.fromEntries(await Promise.all(Contents.map(read)));
  }

  async function items() {
    const { Items } = await dynamoDb.scan({ TableName, ConsistentRead: true });
    const keyOf = ({ pk, sk }) => `${pk.S} ${sk.S}`;
    Items.sort((a, b) => keyOf(a).localeCompare(keyOf(b)));
    return JSON.parse(JSON.stringify(Items, binaryAsBase64));
  }

  const send = (queue, MessageBody) => sqs.sendMessage({ QueueUrl: queues[queue], MessageBody });

  async function load(record) {
    for (const [bucket, Bucket] of Object.entries(buckets)) {
      const put = ([Key, object]) => {
        const { contentType: ContentType, metadata: Metadata } = object;
        return s3.putObject({ Bucket, Key, Body: bytesOf(object), ContentType, Metadata });
      };
      await Promise.all(Object.entries(record.buckets[bucket]).map(put));
    }
    const shift = Date.now() - AGE_MS - record.recordedAt;
    const isTime = (digits) => Math.abs(digits - record.recordedAt) < 30 * DAY_MS;
    const retimed = (text) =>
      text.replace(/\b\d{13}\b/g, (digits) => (isTime(digits) ? Number(digits) + shift : digits));
    // The sweeper is running, so the items that set it to work go in last.
    const promptsWork = ({ pk, sk }) => Number(pk.S.startsWith("export#") || sk.S === "state");
    for (const item of record.items.toSorted((a, b) => promptsWork(a) - promptsWork(b))) {
      const Item = JSON.parse(retimed(JSON.stringify(item)), base64AsBinary);
      await dynamoDb.putItem({ TableName, Item });
    }
    for (const { queue, body } of record.messages) await send(queue, retimed(body));
  }

  /** How many messages wait or are in flight, over all queues. */
  async function queued() {
    const AttributeNames = ["ApproximateNumberOfMessages", "ApproximateNumberOfMessagesNotVisible"];
    let count = 0;
    for (const QueueUrl of Object.values(queues)) {
      const { Attributes } = await sqs.getQueueAttributes({ QueueUrl, AttributeNames });
      for (const name of AttributeNames) count += Number(Attributes[name]);
    }
    return count;
  }

  const queueAt = (url) => Object.keys(queues).find((name) => queues[name] === url);
  return { objects, items, send, load, queued, queueAt };
}

/** Puts an empty table with a template's properties in a data folder that is not in use. */
export async function createLocalTable(dataDir, TableName, properties) {
  const services = await startServices(dataDir);
  const client = new DynamoDB(connectTo(services.env)("DYNAMODB"));
  await client.createTable({ TableName, ...properties });
  await waitUntilTableExists({ client, minDelay: 0.02, maxWaitTime: 30 }, { TableName });
  client.destroy();
  await services.stop();
}

export function bytesOf({ text, base64 }) {
  return text === undefined ? Buffer.from(base64, "base64") : Buffer.from(text);
}

function binaryAsBase64(_, value) {
  return value?.B ? { B: Buffer.from(value.B).toString("base64") } : value;
}

function base64AsBinary(_, value) {
  return value?.B ? { B: Buffer.from(value.B, "base64") } : value;
}
