import type { Command } from "commander";
import type { Endpoint } from "../../functions/config.ts";
import type { SampleOptions } from "../../functions/deliveries/source.ts";
import { scanJson } from "../../functions/json/scan.ts";
import { LIMITS } from "../../functions/limits.ts";
import { processors, senders } from "../../functions/sources/registry.ts";
import { commandWithId } from "../../operations/shell-text.ts";
import {
  type CommonOptions,
  findEndpoint,
  isPreviewEndpoint,
  openTarget,
} from "../../operations/target.ts";
import { wholeNumber } from "../arguments.ts";
import { deliver, numbered, type Outgoing } from "../deliver.ts";
import { plural, report } from "../output.ts";
import { parseJson, readBytes, readText } from "../read-text.ts";

interface Options extends CommonOptions, SampleOptions {
  sample?: boolean;
  asIs?: boolean;
  yes?: boolean;
}

const MAX_SAMPLE_ROWS = 2_000_000;

export function addSend(program: Command): void {
  program
    .command("send <endpoint> [files...]")
    .description("sign and deliver JSON files or a sample, as the sender would")
    .option("--sample", "send made-up data instead of files")
    .option("--rows <n>", "how many rows the sample has", wholeNumber(1, MAX_SAMPLE_ROWS))
    .option("--nested", "make the sample a nested export")
    .option("--as-is", "send the files' bytes unchecked, even if they are not JSON")
    .option("--yes", "allow a deployed production endpoint")
    .action((name: string, files: string[], _, command: Command) =>
      send(name, files, command.optsWithGlobals()),
    );
}

async function send(name: string, files: string[], options: Options): Promise<void> {
  if (Boolean(options.sample) === files.length > 0) {
    throw new Error("Give either files to send or --sample.");
  }
  if (!options.sample && (options.rows || options.nested)) {
    throw new Error("--rows and --nested shape a sample; add --sample, or leave them out.");
  }
  const target = await openTarget(options);
  const endpoint = findEndpoint(target, name);
  if (!target.isLocal && !isPreviewEndpoint(endpoint) && !options.yes) {
    throw new Error(`${name} is a production endpoint, and its readers will see this; add --yes.`);
  }

  // Every file is read first, so that a bad one does not leave half an export behind.
  const deliveries = options.sample
    ? sample(endpoint, options)
    : files.map((file) => ({
        name: file,
        body: options.asIs ? readBytes(file) : readDelivery(file),
      }));
  await deliver(target, endpoint, deliveries, options.sample ? 4 : 1);

  const { identify } = processors[endpoint.source];
  const ids = [...new Set(deliveries.flatMap(({ body }) => identify?.(body)?.exportId ?? []))];
  const watch =
    ids.length === 1
      ? commandWithId(target, "status", ids[0], "--watch")
      : target.command("status");
  report(options, { endpoint: name, accepted: deliveries.length, export_ids: ids }, [
    `${name} accepted ${plural(deliveries.length, "delivery", "deliveries")}. To follow it:`,
    `  ${watch}`,
  ]);
}

function sample(endpoint: Endpoint, options: SampleOptions): Outgoing[] {
  const bodies = senders[endpoint.source].sample?.(options);
  if (!bodies) throw new Error(`There is no sample for ${endpoint.source}; send a file.`);
  return numbered(bodies);
}

/** The file as UTF-8, with every value as it was written. */
function readDelivery(path: string): Buffer {
  const text = readText(path);
  parseJson(text, path);
  const body = Buffer.from(text);
  // Indentation alone can take a file past the limit.
  const fitted = body.length > LIMITS.deliveryBytes ? scanJson(body).bytes : body;
  if (fitted.length <= LIMITS.deliveryBytes) return fitted;
  const limit = `${LIMITS.deliveryBytes / 1024 ** 2} MiB`;
  throw new Error(`${path} is over the limit of ${limit} for a delivery; split it into batches.`);
}
