import type { IDBPDatabase } from 'idb';
import { ChangeLog } from '../policy/change-log.js';
import type { Membership } from '../policy/families.js';
import { parseId } from '../policy/keys.js';
import { inPages } from './scan.js';
import { ranksOf, readMeta, type Schema, type Transaction, type Use } from './schema.js';

/** The family of the image that is stored under a name. */
export type FamilyOf = (url: string) => Membership | undefined;

/** Brings a database of any earlier version up to date. 0 is one that does not exist yet. */
export async function upgrade(
  database: IDBPDatabase<Schema>,
  from: number,
  transaction: Transaction<'versionchange'>,
  familyOf: FamilyOf,
): Promise<void> {
  if (from < 1) {
    const entries = database.createObjectStore('entries', { keyPath: 'id' });
    entries.createIndex('rank', 'rank');
    entries.createIndex('pins', 'pins', { multiEntry: true });
    database.createObjectStore('bodies');
    database.createObjectStore('meta');
  }
  if (from < 2) {
    const entries = transaction.objectStore('entries');
    entries.createIndex('partition', 'partition');
    entries.createIndex('source', 'family.source');
  }
  if (from < 3) transaction.objectStore('entries').createIndex('responseId', 'responseId');
  if (from === 0) await transaction.objectStore('meta').put(new Map(), 'pinSums');
  if (from === 1) {
    await countNobodys(transaction);
    await nameUses(transaction);
    // Schema 1 kept no log, so anything in the HTTP cache may have been evicted.
    const log = new ChangeLog();
    log.add({ reason: 'clear' });
    await transaction.objectStore('meta').put(log.snapshot(), 'evictions');
  }
  if (from === 1 || from === 2) {
    await joinFamilies(transaction, familyOf);
    await completeEntries(transaction);
  }
}

async function countNobodys(transaction: Transaction<'versionchange'>): Promise<void> {
  const meta = transaction.objectStore('meta');
  const entries = transaction.objectStore('entries');
  const totals = await readMeta({ meta }, 'totals');
  const nobodysEntries = (await entries.count()) - (await entries.index('partition').count());
  if (totals) await meta.put({ ...totals, nobodysEntries }, 'totals');
}

/** Schema 1 knew no families, and schema 2 neither crops nor all of today's optimisers. */
async function joinFamilies(
  transaction: Transaction<'versionchange'>,
  familyOf: FamilyOf,
): Promise<void> {
  const entries = transaction.objectStore('entries');
  const join = async (id: string): Promise<void> => {
    const family = familyOf(parseId(id).url);
    const entry = family && (await entries.get(id));
    if (entry) await entries.put({ ...entry, family });
  };
  for (const ids of inPages(await entries.getAllKeys())) await Promise.all(ids.map(join));
}

/** Schema 1 listed a used entry by the tick in its rank, and with no time. */
async function nameUses(transaction: Transaction<'versionchange'>): Promise<void> {
  const meta = transaction.objectStore('meta');
  const ranks = transaction.objectStore('entries').index('rank');
  const useOf = async (tick: unknown): Promise<Use[]> => {
    const id =
      (await ranks.getKey(['readable', Number(tick)])) ??
      (await ranks.getKey(['opaque', Number(tick)]));
    return id ? [[id, Date.now()]] : [];
  };
  const ticks: unknown[] = (await readMeta({ meta }, 'uses')) ?? [];
  await meta.put((await Promise.all(ticks.map(useOf))).flat(), 'uses');
}

/** Before schema 3, opaque entries had no index, and only what a pin had kept shows what it wanted. */
async function completeEntries(transaction: Transaction<'versionchange'>): Promise<void> {
  const entries = transaction.objectStore('entries');
  const complete = async (id: string): Promise<void> => {
    const entry = await entries.get(id);
    if (entry?.opaque) await entries.put({ ...entry, responseId: entry.version });
    if (!entry || entry.original) return;
    const thumbnails = entry.pins.flatMap((name) =>
      entry.renditions.map(({ width, height }) => ({ name, box: { width, height } })),
    );
    await entries.put({ ...entry, thumbnails });
  };
  const pinned = await entries.index('pins').getAllKeys();
  const opaque = await entries.index('rank').getAllKeys(ranksOf('opaque'));
  for (const ids of inPages([...new Set([...pinned, ...opaque])])) {
    await Promise.all(ids.map(complete));
  }
}
