// What takes from the store on request. Each gives whether anything went.
import type { Damage, Partition } from '../../common/messages.js';
import { readAll } from './database.js';
import { readEntry, removeAll, removeBodies, removeEntry, writeEntry } from './ledger.js';
import { sweepResponses } from './opaque.js';
import { type Entry, startingWith } from './schema.js';
import type { Store } from './store.js';

export function removeWhere(
  store: Store,
  prefix: string,
  test: (entry: Entry) => boolean,
): Promise<boolean> {
  return store.edit(async (ledger) => {
    const entries = (await readAll(ledger.entries, startingWith(prefix))).filter(test);
    for (const entry of entries) removeEntry(ledger, entry);
    return entries.length > 0;
  }, 0);
}

export function removeVersion(store: Store, { id, version }: Entry): Promise<boolean> {
  return removeWhere(store, id, (entry) => entry.id === id && entry.version === version);
}

/** `undefined` stands for every partition. */
export async function removePartition(
  store: Store,
  partition: Partition | undefined,
): Promise<boolean> {
  const any = await (partition === undefined
    ? store.edit(removeAll, 0)
    : removeWhere(store, '', (entry) => entry.partition === partition));
  await sweepResponses(store).catch(() => {});
  return any;
}

/** Drops damaged bytes. The entry stays, with its pins, for the next download to refill. */
export function discard(store: Store, { entryId, version, rendition }: Damage): Promise<boolean> {
  return store.edit(async (ledger) => {
    const old = await readEntry(ledger, entryId);
    if (old?.version !== version) return false;
    removeBodies(ledger, entryId, rendition ? old.renditions : [undefined]);
    writeEntry(ledger, { ...old, ...(rendition ? { renditions: [] } : { original: false }) }, old);
    return true;
  });
}
