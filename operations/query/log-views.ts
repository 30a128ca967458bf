// `landfall.changes` and `landfall.jobs`. DuckDB's JSON reader would round long numbers, so it
// gets each value as a text.
import { createWriteStream } from "node:fs";
import { readFile } from "node:fs/promises";
import { pipeline } from "node:stream/promises";
import { listFolders } from "../../functions/aws/listing.ts";
import { readActivity } from "../../functions/deliveries/endpoint-activity.ts";
import type { JsonDocument } from "../../functions/json/document.ts";
import { readableJson } from "../../functions/json/readable.ts";
import { Scanner } from "../../functions/json/scan.ts";
import { NULL, OBJECT, ROOT } from "../../functions/json/tape.ts";
import { CHANGES_PREFIX, JOBS_PREFIX } from "../../functions/layout.ts";
import { PRIVATE_FILE } from "./cache.ts";
import { type Copy, fetchCopies, listCopies } from "./copies.ts";
import { draftPath, type Session } from "./session.ts";
import { identifier, literal } from "./sql-text.ts";

/** A number or a text, as the sender pleases. It is BIGINT if that keeps every value. */
const AS_SENT = "as sent";
const ENDPOINT_COLUMN = "_endpoint";

interface Log {
  prefix: string;
  extension: string;
  columns: Record<string, string>;
}

export const LOGS: Record<string, Log> = {
  changes: {
    prefix: CHANGES_PREFIX,
    extension: ".jsonl",
    columns: {
      source: "VARCHAR",
      endpoint: "VARCHAR",
      time: "TIMESTAMP",
      op: "VARCHAR",
      base_id: "VARCHAR",
      table_id: "VARCHAR",
      table_name: "VARCHAR",
      record_id: "VARCHAR",
      record_name: "VARCHAR",
      row_count: "BIGINT",
      values: "JSON",
      previous: "JSON",
      field_ids: "JSON",
      actor: "JSON",
      transaction: "JSON",
      partial: "BOOLEAN",
      detail: "JSON",
    },
  },
  jobs: {
    prefix: JOBS_PREFIX,
    extension: ".json",
    columns: {
      uuid: "VARCHAR",
      account_id: AS_SENT,
      object: "VARCHAR",
      state: "VARCHAR",
      failed_reason: "VARCHAR",
      filters: "JSON",
      user_id: AS_SENT,
      user_email: "VARCHAR",
      created_at: AS_SENT,
      started_at: AS_SENT,
      finished_at: AS_SENT,
      events: "JSON",
      [ENDPOINT_COLUMN]: "VARCHAR",
    },
  },
};

const byNumbersToo = new Intl.Collator("en", { numeric: true }).compare;

export async function logView(session: Session, name: string): Promise<string> {
  const log = LOGS[name];
  const view = `landfall.${name}`;
  if (session.scope.customer !== undefined || session.scope.exportId !== undefined) {
    session.notice(`${view} knows no customer or export, so only --endpoint narrows it.`);
  }
  const listed = await listLog(session, log);
  const copies = await fetchCopies(session, view, listed);
  const path = draftPath(session);
  const notWhole = new Set<string>();
  await pipeline(asTexts(session, log, copies, notWhole), createWriteStream(path, PRIVATE_FILE));

  const columns = Object.entries(log.columns);
  const cells = columns.map(([column, type], i) => {
    const asSent = notWhole.has(column) ? "VARCHAR" : "BIGINT";
    return `cells[${i + 1}]::${type === AS_SENT ? asSent : type} AS ${identifier(column)}`;
  });
  const options = [
    "format = 'newline_delimited'",
    "columns = {cells: 'VARCHAR[]'}",
    "hive_partitioning = false",
    "maximum_object_size = 50_000_000",
  ];
  return `SELECT ${cells.join(", ")} FROM read_json(${literal(path)}, ${options.join(", ")})`;
}

/** A removed endpoint's files count. Those of another construct in the same bucket do not. */
async function listLog({ target, scope }: Session, { prefix, extension }: Log): Promise<Copy[]> {
  const lists: Copy[][] = [];
  for (const folder of await listFolders(target.exportsBucket, prefix)) {
    const endpoint = folder.slice(prefix.length, -1);
    if (endpoint !== (scope.endpoint ?? endpoint)) continue;
    const isCurrent = target.config.endpoints.some(({ name }) => name === endpoint);
    if (isCurrent || (await readActivity(target.records, endpoint))) {
      lists.push(await listCopies(target, folder));
    }
  }
  const files = lists.flat().filter(({ key }) => key.endsWith(extension));
  return files.sort((a, b) => byNumbersToo(a.key, b.key));
}

async function* asTexts(
  session: Session,
  log: Log,
  copies: Copy[],
  notWhole: Set<string>,
): AsyncGenerator<string> {
  const scanner = new Scanner();
  const columns = Object.entries(log.columns);
  for (const { key, path } of copies) {
    const text = await readFile(path, "utf8");
    const lines = log.extension === ".json" ? [text] : text.split("\n").filter(Boolean);
    for (const line of lines) {
      const record = readRecord(scanner, line);
      if (!record) {
        session.notice(`Part of ${key} is left out, since it is no JSON object; it was altered.`);
        continue;
      }
      const cells = columns.map(([name, type]) => {
        const cell = name === ENDPOINT_COLUMN ? key.split("/")[1] : cellText(record, name, type);
        if (type === AS_SENT && !/^(0|-?[1-9]\d{0,17})$/.test(cell ?? "0")) notWhole.add(name);
        return cell;
      });
      yield `${JSON.stringify({ cells })}\n`;
    }
  }
}

/** Release 0.1.0 left halves of surrogate pairs in its lines. */
function readRecord(scanner: Scanner, line: string): JsonDocument | undefined {
  try {
    const document = scanner.scan(Buffer.from(readableJson(line)));
    return document.kind(ROOT) === OBJECT ? document : undefined;
  } catch {
    return undefined;
  }
}

function cellText(record: JsonDocument, name: string, type: string): string | null {
  const value = record.get(ROOT, name);
  if (value === undefined || record.kind(value) === NULL) return null;
  return type !== "JSON" && record.isText(value) ? record.text(value) : record.raw(value).text;
}
