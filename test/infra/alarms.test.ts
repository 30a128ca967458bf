import { Match } from "aws-cdk-lib/assertions";
import { describe, expect, it } from "vitest";
import { propertiesOf, templateOf } from "../support/cdk-stack.ts";
import { EVERY_SOURCE } from "../support/every-source.ts";
import { codeIn, tableUnder } from "../support/manual.ts";

const template = templateOf({
  ...EVERY_SOURCE,
  alarmEmail: "ops@example.com",
  tables: { people: { sheet: "People", columns: { Name: "string" } } },
});
const all = (type) => propertiesOf(template, type);
const alarms = all("AWS::CloudWatch::Alarm");

describe("the alarms", () => {
  it("notify one topic, over whole minutes, and say what to do", () => {
    const [topic] = Object.keys(template.findResources("AWS::SNS::Topic"));
    expect(alarms.length).toBeGreaterThanOrEqual(8);
    for (const { AlarmActions, OKActions, AlarmDescription, Period, Metrics } of alarms) {
      expect(AlarmActions).toEqual([{ Ref: topic }]);
      expect(OKActions).toEqual(AlarmActions);
      expect(AlarmDescription).toMatch(/`landfall \w+|Read the/);
      expect((Period ?? Metrics.at(-1).MetricStat.Period) % 60).toBe(0);
    }
    template.hasResourceProperties("AWS::SNS::Subscription", { Endpoint: "ops@example.com" });
    template.resourceCountIs("AWS::CloudWatch::Dashboard", 1);
  });

  it("see a crash at once, and do not take its hidden message for a backlog", () => {
    const crashes = alarms.filter(({ MetricName }) => MetricName === "Errors");
    expect(JSON.stringify(crashes)).toMatch(/WorkerFunction.*AssemblerFunction/);
    const age = alarms.find(({ Metrics }) => JSON.stringify(Metrics ?? "").includes("AgeOf"));
    for (const { VisibilityTimeout = 0 } of all("AWS::SQS::Queue")) {
      expect(VisibilityTimeout).toBeLessThan(age.Threshold);
    }
  });

  it("see what the API refuses before ingest", () => {
    template.hasResourceProperties("AWS::CloudWatch::Alarm", { MetricName: "4xx", Threshold: 1 });
    expect(JSON.stringify(all("AWS::CloudWatch::Dashboard"))).toContain("4xx");
  });

  it("are the runbook's, no more and no fewer", () => {
    const ids = Object.keys(template.findResources("AWS::CloudWatch::Alarm"));
    const rows = tableUnder("runbook.md", "Alarms");
    expect(rows.flatMap(([names]) => codeIn(names)).sort()).toEqual(
      ids.map((id) => /^LandfallAlarms(\w+)[0-9A-F]{8}$/.exec(id)[1]).sort(),
    );
  });

  it("wait as long as the runbook says", () => {
    const causes = new Map(tableUnder("runbook.md", "Alarms"));
    const age = alarms.find(({ Metrics }) => Metrics);
    expect(causes.get("`QueueAge`")).toContain(`waited ${age.Threshold / 60} minutes`);
    const { Period, EvaluationPeriods } = alarms.find(({ MetricName }) => MetricName === "Sweeps");
    const minutes = (Period * EvaluationPeriods) / 60;
    expect(causes.get("`SilentSweeper`")).toContain(`for ${minutes} minutes`);
  });

  it("may publish to the topic", () => {
    const statement = Match.objectLike({
      Effect: "Allow",
      Principal: { Service: "cloudwatch.amazonaws.com" },
    });
    template.hasResourceProperties("AWS::SNS::TopicPolicy", {
      PolicyDocument: { Statement: Match.arrayWith([statement]) },
    });
  });

  it("watch the dimension that the functions emit, and take a silent sweeper for a fault", () => {
    const [{ Environment }] = all("AWS::Lambda::Function");
    const own = alarms.filter(({ Namespace }) => Namespace === "Landfall");
    expect(own).not.toEqual([]);
    for (const { Dimensions } of own) {
      expect(Dimensions).toEqual([
        { Name: "service", Value: Environment.Variables.POWERTOOLS_SERVICE_NAME },
      ]);
    }
    template.hasResourceProperties("AWS::CloudWatch::Alarm", {
      MetricName: "Sweeps",
      Period: 60,
      EvaluationPeriods: 15,
      TreatMissingData: "breaching",
    });
  });
});
