import { setTimeout as sleep } from "node:timers/promises";
import { CreateTableCommand, DescribeTableCommand, DynamoDBClient } from "@aws-sdk/client-dynamodb";
import { CreateBucketCommand, HeadBucketCommand } from "@aws-sdk/client-s3";
import { CreateQueueCommand, SetQueueAttributesCommand } from "@aws-sdk/client-sqs";
import { s3Client } from "../../functions/aws/bucket.ts";
import { clientOptions } from "../../functions/aws/client-options.ts";
import { errorName } from "../../functions/aws/errors.ts";
import { sqsClient } from "../../functions/aws/queue.ts";
import { connectTo, type LocalEnv } from "./services.ts";
import type { LocalTemplate, Resource } from "./template.ts";

/** Creates the template's buckets, queues and table, where they do not exist yet. */
export async function provision(template: LocalTemplate, env: LocalEnv): Promise<void> {
  const connect = connectTo(env);
  const s3 = s3Client(connect("S3"));
  for (const { name: Bucket } of template.resources("AWS::S3::Bucket")) {
    await s3
      .send(new HeadBucketCommand({ Bucket }))
      .catch(() => s3.send(new CreateBucketCommand({ Bucket })));
  }

  const sqs = sqsClient(connect("SQS"));
  const queues = template.resources("AWS::SQS::Queue");
  // A dead-letter queue has to exist before a queue can name it.
  const redrives = ({ properties }: Resource) => Number("RedrivePolicy" in properties);
  for (const { name, properties } of queues.toSorted((a, b) => redrives(a) - redrives(b))) {
    const { QueueUrl } = await sqs.send(new CreateQueueCommand({ QueueName: name }));
    const Attributes = {
      MessageRetentionPeriod: String(properties.MessageRetentionPeriod),
      RedrivePolicy: JSON.stringify(properties.RedrivePolicy),
    };
    await sqs.send(new SetQueueAttributesCommand({ QueueUrl, Attributes }));
  }

  const dynamoDb = new DynamoDBClient(clientOptions(connect("DYNAMODB")));
  for (const table of template.resources("AWS::DynamoDB::Table")) {
    await createTable(dynamoDb, table);
  }
  for (const client of [s3, sqs, dynamoDb]) client.destroy();
}

async function createTable(client: DynamoDBClient, { name, properties }: Resource): Promise<void> {
  const { KeySchema, AttributeDefinitions, GlobalSecondaryIndexes, BillingMode } = properties;
  const shape = { KeySchema, AttributeDefinitions, GlobalSecondaryIndexes, BillingMode };
  try {
    await client.send(new CreateTableCommand({ TableName: name, ...shape }));
  } catch (error) {
    if (errorName(error) === "ResourceInUseException") return;
    throw error;
  }
  const describe = new DescribeTableCommand({ TableName: name });
  while ((await client.send(describe)).Table?.TableStatus !== "ACTIVE") await sleep(10);
}
