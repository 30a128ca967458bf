import { mapLimited } from "../../concurrency.ts";
import type { Context } from "../../context.ts";
import { findQuarantined, type Quarantined, quarantineId } from "../../deliveries/quarantine.ts";
import { segment } from "../../layout.ts";
import { folderOf, identityOf, readExportRecord, refName } from "../tracking/export-record.ts";
import { listPages } from "../tracking/record-pages.ts";
import type { StoredBody } from "./read-inbox.ts";
import type { Selection } from "./select.ts";
import type { Doomed } from "./stop-export.ts";

/** All that a purge would erase. */
export interface Holdings extends Selection {
  /** Those of `exports` that have a record or a folder, which is what a person knows them by. */
  known: { endpoint: string; export_id: string }[];
  folders: string[];
  bodies: StoredBody[];
  quarantined: Quarantined[];
}

export interface Inbox {
  bodies: StoredBody[];
  quarantined: Quarantined[];
  /** Where a copy of a customer's export may yet arrive. */
  endpoints: string[];
}

/** Adds to a selection what the inbox holds of it. It changes nothing. */
export async function findHoldings(
  context: Context,
  selection: Selection,
  inbox: Inbox,
): Promise<Holdings> {
  const { customer } = selection.warrant;
  const candidates = customer === undefined ? selection.exports : widen(selection, inbox);
  const distinct = [...new Map(candidates.map((each) => [refName(each), each])).values()];
  const found = await mapLimited(distinct, 16, async (doomed) => {
    const record = await readExportRecord(context.records, doomed);
    const identity = identityOf(record);
    // Another customer's export can have the same id.
    if (customer !== undefined && identity && identity.external_id !== customer) return [];
    return [{ doomed, record, identity }];
  });
  const theirs = found.flat();
  const exports = theirs.map(({ doomed }) => doomed);
  const names = new Set(exports.map(refName));
  const isTheirs = (endpoint: string, exportKey: string | undefined) =>
    exportKey !== undefined && names.has(refName({ endpoint, exportKey }));

  const owned = ({ endpoint, exportKey, customer: owner }: StoredBody) =>
    customer !== undefined && owner ? owner === customer : isTheirs(endpoint, exportKey);
  const paged = theirs.filter(({ record }) => !record?.identity || record.pages !== undefined);
  const pages = await mapLimited(paged, 16, ({ doomed }) => listPages(context, doomed));
  const bodies = [...inbox.bodies.filter(owned), ...pages.flat()];

  // Someone may have deleted a quarantined body and left its record.
  const stored = new Set(inbox.bodies.map(quarantineId));
  const bodiless = inbox.quarantined.filter(
    ({ id, endpoint, batch }) =>
      !stored.has(id) && isTheirs(endpoint, batch && segment(batch.exportId)),
  );
  const ids = [...new Set(bodies.map(quarantineId))];
  const quarantined = await mapLimited(ids, 16, (id) => findQuarantined(context, id));

  const folders = [
    ...selection.exports.map(({ folder }) => folder),
    ...theirs.map(({ record }) => record && folderOf(record)),
  ];
  return {
    ...selection,
    exports,
    known: theirs
      .filter(({ doomed, record }) => doomed.folder || record?.identity || record?.dismissedAt)
      .map(({ doomed, identity }) => ({
        endpoint: doomed.endpoint,
        export_id: identity?.id ?? doomed.exportKey,
      })),
    folders: [...new Set(folders)].filter((folder) => folder !== undefined),
    bodies,
    quarantined: [...quarantined.filter((delivery) => delivery !== undefined), ...bodiless],
  };
}

/** A customer's exports are also those that only a body names, and those on any other endpoint. */
function widen({ warrant, exports }: Selection, { bodies, endpoints }: Inbox): Doomed[] {
  const named = bodies.flatMap(({ endpoint, exportKey, customer }) =>
    exportKey !== undefined && customer === warrant.customer ? [{ endpoint, exportKey }] : [],
  );
  const keys = new Set([...exports, ...named].map(({ exportKey }) => exportKey));
  const copies = [...keys].flatMap((exportKey) =>
    endpoints.map((endpoint) => ({ endpoint, exportKey })),
  );
  return [...copies, ...named, ...exports];
}
