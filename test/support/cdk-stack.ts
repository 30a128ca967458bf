import { App, Stack } from "aws-cdk-lib";
import { Template } from "aws-cdk-lib/assertions";
import { Landfall } from "../../infra/landfall.ts";
import { scratchFolder } from "./scratch.ts";

/** A stack in an app that fails on what CloudFormation's own rules would refuse. */
export function newStack(flags = {}) {
  const context = { "@aws-cdk/core:validateAgainstDefaultRules": true, ...flags };
  return new Stack(new App({ context, outdir: scratchFolder() }), "Landfall");
}

export function templateOf(props = {}) {
  const stack = newStack();
  new Landfall(stack, "Landfall", props);
  return Template.fromStack(stack);
}

export function propertiesOf(template, type) {
  return Object.values(template.findResources(type)).map(({ Properties }) => Properties);
}
