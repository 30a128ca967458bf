// A snapshot that fails before its first page is no export yet, so its endpoint shows it.
import type { Endpoint } from "../config.ts";
import type { Context } from "../context.ts";
import { dismissExport } from "../exports/tracking/dismiss-export.ts";
import { changeSnapshots, readSnapshots, type Snapshot, withEnded } from "./state.ts";

export async function snapshotProblems(
  { records }: Context,
  { name }: Endpoint,
): Promise<string[]> {
  const last = (await readSnapshots(records, name)).ended?.[0];
  if (!last || !needsPerson(last)) return [];
  return [`The last snapshot failed: ${last.failure}, or \`landfall dismiss ${last.id}\`.`];
}

/** Stops such a snapshot, or takes its failure off the list. False if `id` names none. */
export async function dismissSnapshot(
  context: Context,
  { name }: Endpoint,
  id: string,
): Promise<boolean> {
  const { records } = context;
  // A worker may be about to open its export, and must find that dismissed.
  let found = (await readSnapshots(records, name)).running?.id === id;
  if (found) await dismissExport(context, { endpoint: name, exportKey: id });
  await changeSnapshots(records, name, (state) => {
    const { running, ended: [last, ...earlier] = [] } = state;
    const isOpen = last?.id === id && needsPerson(last);
    if (running?.id !== id && !isOpen) return undefined;
    found = true;
    return running?.id === id
      ? withEnded(state, { ...running, failure: "it was dismissed", isDismissed: true })
      : { ...state, ended: [{ ...last, isDismissed: true }, ...earlier] };
  });
  return found;
}

function needsPerson({ failure, cursor, isDismissed }: Snapshot): boolean {
  return Boolean(failure) && !cursor && !isDismissed;
}
