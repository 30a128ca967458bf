// The local services check no permission, so the calls are judged afterwards.
import { runSimulation } from "@cloud-copilot/iam-simulate";
import { ACCOUNT } from "../../infra/local/template.ts";

/** "LandfallWorkerFunction1A2B3C4D" as "worker". It is the function's access key in tests. */
export function functionName(resource) {
  return /^Landfall([A-Za-z]+)Function/.exec(resource.id)[1].toLowerCase();
}

/** Each function's role and policy documents, from the template. */
export function policiesOf(template) {
  const policies = template.resources("AWS::IAM::Policy");
  return new Map(
    template.resources("AWS::Lambda::Function").map((fn) => {
      const role = fn.properties.Role.split(":").at(-1);
      const documents = policies
        .filter(({ properties }) => properties.Roles.includes(role))
        .map(({ properties }) => properties.PolicyDocument);
      return [functionName(fn), { role, documents }];
    }),
  );
}

/** One request for each function, action and folder: no policy looks deeper into a key. */
function distinctRequests(calls) {
  const requests = new Map();
  for (const { caller, action, resource, bucket, partition, status } of calls) {
    // The simulator numbers a function's processes, as in "worker-3".
    const fn = caller.split("-")[0];
    const folder = bucket ? resource.split("/").slice(0, 3).join("/") : resource;
    const kind = partition?.split("#")[0];
    requests.set(`${fn} ${action} ${folder} ${kind}`, { fn, action, resource, partition });
    // S3 only says that a key is missing to a caller who may list the bucket.
    if (action === "s3:GetObject" && status === 404) {
      const list = { fn, action: "s3:ListBucket", resource: `arn:aws:s3:::${bucket}` };
      requests.set(`${fn} list ${bucket}`, list);
    }
  }
  return [...requests.values()];
}

function resourcePolicy(template, resource) {
  const all = ["AWS::S3::BucketPolicy", "AWS::SQS::QueuePolicy"].flatMap((type) =>
    template.resources(type).map(({ properties }) => properties.PolicyDocument),
  );
  return all.find(({ Statement }) =>
    Statement.some(({ Resource }) => [Resource].flat().includes(resource.split("/")[0])),
  );
}

/** The calls that AWS would have denied, as "function action resource". */
export async function deniedCalls(template, calls) {
  const policies = policiesOf(template);
  const denied = [];
  for (const { fn, action, resource, partition } of distinctRequests(calls)) {
    const { role, documents } = policies.get(fn);
    const leadingKeys = partition ? { "dynamodb:LeadingKeys": [partition] } : {};
    const result = await runSimulation(
      {
        request: {
          principal: `arn:aws:iam::${ACCOUNT}:role/${role}`,
          action,
          resource: { resource, accountId: ACCOUNT },
          contextVariables: { "aws:SecureTransport": "true", ...leadingKeys },
        },
        identityPolicies: documents.map((policy, i) => ({ name: `policy-${i}`, policy })),
        serviceControlPolicies: [],
        resourceControlPolicies: [],
        resourcePolicy: resourcePolicy(template, resource),
      },
      {},
    );
    if (result.resultType === "error") throw new Error(JSON.stringify(result.errors));
    if (result.overallResult !== "Allowed") denied.push(`${fn} ${action} ${resource}`);
  }
  return denied;
}

/** Each pair of an action and a resource that was granted and that no call used. */
export function unusedGrants(template, calls) {
  const requests = distinctRequests(calls);
  const covers = (pattern, resource) =>
    pattern.endsWith("*") ? resource.startsWith(pattern.slice(0, -1)) : resource === pattern;
  return [...policiesOf(template)].flatMap(([fn, { documents }]) =>
    documents
      .flatMap(({ Statement }) => Statement)
      .flatMap(({ Action, Resource }) =>
        [Action]
          .flat()
          .flatMap((action) => [Resource].flat().map((resource) => ({ action, resource }))),
      )
      .filter(({ action, resource }) =>
        requests.every((r) => r.fn !== fn || r.action !== action || !covers(resource, r.resource)),
      )
      .map(({ action, resource }) => `${fn} ${action} ${resource}`),
  );
}
