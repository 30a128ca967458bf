// No record names every body: duplicates, dismissed and queued ones are found only by reading.
import { listFolders, listObjects } from "../../aws/listing.ts";
import { mapLimited } from "../../concurrency.ts";
import type { Context } from "../../context.ts";
import {
  type BodyRef,
  isPage,
  parseInboxKey,
  QUARANTINE_PREFIX,
  RAW_PREFIX,
} from "../../deliveries/inbox-keys.ts";
import { identify } from "../../deliveries/set-aside.ts";
import type { Processors } from "../../deliveries/source.ts";
import { segment } from "../../layout.ts";

export interface StoredBody extends BodyRef {
  key: string;
  customer?: string;
  exportKey?: string;
}

/** Lists the bodies on the wanted endpoints, with whose they are. */
export type ReadInbox = (isWanted: (endpoint: string) => boolean) => Promise<StoredBody[]>;

/** A later call reads only the bodies that are new. */
export function inboxReader({ inbox, config }: Context, processors: Processors): ReadInbox {
  const readers = Object.values(processors);
  const withoutBatches = config.endpoints.filter(({ source }) => !processors[source].identify);
  const known = new Map<string, StoredBody>();

  async function read(key: string): Promise<StoredBody[]> {
    const body = (await inbox.get(key))?.body;
    if (!body) return [];
    const customer = readers.map((reader) => reader.identifyCustomer?.(body)).find(Boolean);
    const batch = identify(readers, body);
    const stored = {
      ...parseInboxKey(key),
      key,
      customer,
      exportKey: batch && segment(batch.exportId),
    };
    known.set(key, stored);
    return [stored];
  }

  return async (isWanted) => {
    const keys: string[] = [];
    for (const prefix of [RAW_PREFIX, QUARANTINE_PREFIX]) {
      for (const folder of await listFolders(inbox, prefix)) {
        const { endpoint } = parseInboxKey(folder);
        if (!isWanted(endpoint) || withoutBatches.some(({ name }) => name === endpoint)) continue;
        for await (const { key } of listObjects(inbox, folder)) {
          if (!isPage(parseInboxKey(key))) keys.push(key);
        }
      }
    }
    return (await mapLimited(keys, 16, async (key) => known.get(key) ?? read(key))).flat();
  };
}
