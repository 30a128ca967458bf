// The one place that lists the sources. A bundle keeps only the lists it uses.

import type * as z from "zod";
import type { Processors, Sender, Verifier } from "../deliveries/source.ts";
import type { Exporter } from "../exports/exporter.ts";
import { snapshotExporter } from "../snapshots/exporter.ts";
import { airtableProcessor } from "./airtable/processor.ts";
import { airtableSender } from "./airtable/sender.ts";
import { airtableSettings } from "./airtable/settings.ts";
import { airtableVerifier } from "./airtable/verifier.ts";
import { pelcroProcessor } from "./pelcro/processor.ts";
import { pelcroSender } from "./pelcro/sender.ts";
import { pelcroSettings } from "./pelcro/settings.ts";
import { pelcroVerifier } from "./pelcro/verifier.ts";
import { seaTableProcessor } from "./seatable/processor.ts";
import { seaTableSender } from "./seatable/sender.ts";
import { seaTableSettings } from "./seatable/settings.ts";
import { seaTableVerifier } from "./seatable/verifier.ts";
import { vernExporter } from "./vern/assembly/reassemble.ts";
import { vernProcessor } from "./vern/processor.ts";
import { vernSender } from "./vern/sender.ts";
import { vernSettings } from "./vern/settings.ts";
import { vernVerifier } from "./vern/verifier.ts";

export const endpointSchemas = [
  vernSettings,
  airtableSettings,
  seaTableSettings,
  pelcroSettings,
] as const;

export type EndpointSettings = z.infer<(typeof endpointSchemas)[number]>;

export const verifiers: Record<string, Verifier> = {
  vern: vernVerifier,
  airtable: airtableVerifier,
  seatable: seaTableVerifier,
  pelcro: pelcroVerifier,
};

export const processors: Processors = {
  vern: vernProcessor,
  airtable: airtableProcessor,
  seatable: seaTableProcessor,
  pelcro: pelcroProcessor,
};

/** Their endpoints take snapshots, given an API token. */
export const SNAPSHOT_SOURCES = ["airtable", "seatable"];

/** The records of release 0.1.0 name no source, since only Vern had exports. */
export function exporterOf(source = "vern"): Exporter {
  return SNAPSHOT_SOURCES.includes(source) ? snapshotExporter(source) : vernExporter;
}

export const senders: Record<string, Sender> = {
  vern: vernSender,
  airtable: airtableSender,
  seatable: seaTableSender,
  pelcro: pelcroSender,
};
