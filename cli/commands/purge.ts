import type { Command } from "commander";
import { type Purged, type PurgeScope, purge } from "../../operations/purge.ts";
import { clearCache } from "../../operations/query/cache.ts";
import { commandWithId, flags } from "../../operations/shell-text.ts";
import { type CommonOptions, findEndpoint, openTarget } from "../../operations/target.ts";
import { parseTime } from "../arguments.ts";
import { columns, plural, report, say } from "../output.ts";

interface Options extends CommonOptions {
  export?: string;
  before?: number;
  endpoint?: string;
  yes?: boolean;
}

/** What the arguments ask to erase, and how the JSON and the text report name it. */
interface Request {
  scope: PurgeScope;
  json: Record<string, string>;
  title: string;
}

const STILL_WORKING = "Still at work. After an assembler's crash, a purge waits up to 15 minutes.";

export function addPurge(program: Command): void {
  program
    .command("purge [external-id]")
    .description("erase a customer, an export or old exports, with their bodies and records")
    .option("--export <id>", "one export, published or not")
    .option(
      "--before <time>",
      "published exports created before an ISO 8601 time, or 90d ago; keeps each sheet's newest",
      parseTime,
    )
    .option("--endpoint <name>", "only on this endpoint")
    .option("--yes", "erase them; without it they are only listed")
    .action((id: string | undefined, _, command: Command) => run(id, command.optsWithGlobals()));
}

async function run(externalId: string | undefined, options: Options): Promise<void> {
  const { scope, json, title } = readRequest(externalId, options);
  const { endpoint, yes: erased = false } = options;
  const target = await openTarget(options);
  say("Reading the whole inbox, which can take a while…");
  const slow = erased ? setTimeout(() => say(STILL_WORKING), 60_000).unref() : undefined;
  const found = await purge(target, { ...scope, endpoint }, { erase: erased });
  clearTimeout(slow);
  if (erased) await clearCache(target);
  const isEmpty = Object.values(found).every((list) => list.length === 0);
  // Refuses a misspelt endpoint, but only now: a removed one may still have exports.
  if (endpoint !== undefined && isEmpty && !options.export) findEndpoint(target, endpoint);

  const rest = [...flags({ export: json.export_id, before: json.before, endpoint }), "--yes"];
  const erase = externalId
    ? commandWithId(target, "purge", externalId, ...rest)
    : target.command(["purge", ...rest].join(" "));
  report(options, { ...json, erased, ...found }, [
    `${erased ? "Erased" : "Found"} ${title}: ${counts(found)}.`,
    ...columns(found.exports.map((each) => [each.export_id, each.endpoint])),
    ...(erased ? [] : [`Nothing was erased. To erase it for good: ${erase}`]),
  ]);
}

function readRequest(customer: string | undefined, { export: id, before }: Options): Request {
  if ([customer, id, before].filter((given) => given !== undefined).length !== 1) {
    throw new Error("Give one of a customer's external_id, --export ID and --before TIME.");
  }
  if (before !== undefined) {
    const time = new Date(before).toISOString();
    return { scope: { before }, json: { before: time }, title: `for the time before ${time}` };
  }
  if (id !== undefined) {
    if (id === "") throw new Error("Give the export's id, which is not empty.");
    return { scope: { exportId: id }, json: { export_id: id }, title: `for export ${id}` };
  }
  if (!customer) {
    throw new Error("Give the customer's external_id. For an export without one, use --export ID.");
  }
  return { scope: { customer }, json: { external_id: customer }, title: `for ${customer}` };
}

function counts({ exports, files, bodies, quarantined }: Purged): string {
  return [
    plural(exports.length, "export"),
    plural(files.length, "file"),
    plural(bodies.length, "stored body", "stored bodies"),
    plural(quarantined.length, "quarantine record"),
  ].join(", ");
}
