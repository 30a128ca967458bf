import { HttpApi, HttpMethod } from "aws-cdk-lib/aws-apigatewayv2";
import { HttpLambdaIntegration } from "aws-cdk-lib/aws-apigatewayv2-integrations";
import type { IFunction } from "aws-cdk-lib/aws-lambda";
import type { Construct } from "constructs";
import { ROUTE_PREFIX } from "./deployment.ts";

const BURST_FACTOR = 5;
/** The quota of an account in the smaller regions. It cannot be raised, and a stage may not pass it. */
const MAX_BURST = 1_250;

export function createApi(scope: Construct, ingest: IFunction, requestsPerSecond: number): HttpApi {
  // Senders hold this API's URL. Another logical ID would replace the API, and its URL with it.
  const api = new HttpApi(scope, "Api", {
    apiName: scope.node.path.replaceAll("/", "-").slice(-128),
    createDefaultStage: false,
  });
  const stage = api.addStage("Stage", {
    stageName: "$default",
    autoDeploy: true,
    throttle: {
      rateLimit: requestsPerSecond,
      burstLimit: Math.min(Math.ceil(BURST_FACTOR * requestsPerSecond), MAX_BURST),
    },
  });
  api.addRoutes({
    path: `${ROUTE_PREFIX}{endpoint}`,
    methods: [HttpMethod.POST],
    integration: new HttpLambdaIntegration("Ingest", ingest),
  });
  // `ApiMapping` and `url` look for it there. CDK's own default stage takes no throttle.
  return Object.assign(api, { defaultStage: stage });
}
