// @module-tag slow
import { spawnSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { Validations } from "aws-cdk-lib";
import { AwsSolutionsChecks } from "cdk-nag";
import { expect, it } from "vitest";
import { Landfall } from "../../infra/landfall.ts";
import { newStack } from "../support/cdk-stack.ts";
import { EVERY_SOURCE } from "../support/every-source.ts";
import { scratchFolder } from "../support/scratch.ts";

it("passes `cdk synth --strict`, with template validation on", () => {
  const out = scratchFolder();
  const args = ["synth", "--strict", "--quiet", "--no-notices", "--no-lookups", "--output", out];
  const { status, stderr } = spawnSync("node_modules/.bin/cdk", args, { encoding: "utf8" });
  expect(status, stderr).toBe(0);
  expect(readFileSync(join(out, "Landfall.template.json"), "utf8")).toContain(
    "AWS::ApiGatewayV2::Api",
  );
});

it("is clean under cdk-nag, but for the exceptions that the construct gives a reason for", () => {
  const stack = newStack();
  new Landfall(stack, "Landfall", EVERY_SOURCE);
  const app = stack.node.root;
  Validations.of(app).addPlugins(new AwsSolutionsChecks(app));
  expect(() => app.synth()).not.toThrow();
});
