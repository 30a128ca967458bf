import { Validations } from "aws-cdk-lib";
import type { Construct } from "constructs";

const REASONS = {
  "AwsSolutions-S1": "Access logs would need a third bucket, and would keep erased customers' ids.",
  "AwsSolutions-SMG4": "Only the sender can rotate these secrets.",
  "AwsSolutions-IAM5":
    "Each wildcard is a prefix in one bucket, or a KMS alias's key. No action has one.",
  "AwsSolutions-L1": "The bundles are tested on Node 24, a long-term release.",
  "AwsSolutions-APIG1": "Anyone can call the API, and a flood must not become a flood of logs.",
  "AwsSolutions-APIG4": "Senders sign each request, and ingest checks the signature.",
};

/** Where the construct departs from cdk-nag's rules, and why. It also serves users' own runs. */
export function acknowledgeNagRules(scope: Construct): void {
  for (const [id, reason] of Object.entries(REASONS)) {
    Validations.of(scope).acknowledge({ id, reason });
  }
}
