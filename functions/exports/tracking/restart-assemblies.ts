// Every retry of an assembly starts here: after a failure, a crash or a lost message.
import { log } from "../../aws/telemetry.ts";
import { mapLimited } from "../../concurrency.ts";
import type { Context } from "../../context.ts";
import { forgetIfErased } from "../erasure/forget-records.ts";
import {
  awaitsAssembly,
  changeExport,
  type ExportRecord,
  identityOf,
  readExportRecord,
} from "./export-record.ts";

/** Time for the worker's own request to reach an assembler. */
const GRACE_MS = 15_000;
const REPEAT_AFTER_MS = 5 * 60_000;
/** While messages wait for an assembler, the export's own is nearly always among them. */
const BACKLOG_PATIENCE_MS = 6 * 60 * 60_000;

export async function restartAssemblies(context: Context, listed: ExportRecord[]): Promise<void> {
  const idle = listed.filter((record) => isDue(record, false));
  if (idle.length === 0) return;
  const hasBacklog = (await context.assemblyQueue.countWaiting()) > 0;
  const due = idle.filter((record) => isDue(record, hasBacklog));
  await mapLimited(due, 8, (record) => restart(context, record, hasBacklog));
}

function isDue(record: ExportRecord, hasBacklog: boolean): boolean {
  if (!awaitsAssembly(record)) return false;
  const { busyUntil, queuedAt, progressAt = 0 } = record;
  // An attempt has used up the message.
  if (busyUntil !== undefined && queuedAt === undefined) return Date.now() >= busyUntil;
  const patience = queuedAt === undefined ? GRACE_MS : REPEAT_AFTER_MS;
  return Date.now() >= (queuedAt ?? progressAt) + (hasBacklog ? BACKLOG_PATIENCE_MS : patience);
}

async function restart(context: Context, listed: ExportRecord, hasBacklog: boolean): Promise<void> {
  const { records, assemblyQueue } = context;
  const { endpoint, exportKey } = listed;
  const record = await readExportRecord(records, listed);
  if (!record || !isDue(record, hasBacklog) || (await forgetIfErased(records, record))) return;
  log.info("assembly restarted", { endpoint, export_id: identityOf(record)?.id });
  await assemblyQueue.send({ kind: "assembly", endpoint, exportKey });
  await changeExport(records, record, ({ revision }) =>
    revision === record.revision ? { queuedAt: Date.now() } : undefined,
  );
}
