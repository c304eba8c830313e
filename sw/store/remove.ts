// Removes or invalidates entries.
import type { Damage, Partition } from '../../common/messages/protocol.js';
import { isOnlyCopy } from '../policy/forms.js';
import type { Ledger } from './ledger.js';
import { removeUnlessPinned } from './limits.js';
import { PAGE_SIZE, pagesOf, type Selected, selected } from './scan.js';
import type { Entry } from './schema.js';

export interface Removal {
  /** Whether anything went. */
  any: boolean;
  /** The ids of those that went as members of a family. */
  members: string[];
}

/** Removes images with their families, from one partition or, with `undefined`, from all. */
export async function removeSelection(ledger: Ledger, selection: Selected): Promise<Removal> {
  const removal: Removal = { any: false, members: [] };
  for await (const { entry, isMember } of selected(ledger.entries, selection)) {
    ledger.removeEntry(entry);
    removal.any = true;
    if (isMember) removal.members.push(entry.id);
  }
  return removal;
}

export interface Invalidation {
  /** See `Entry.doubtedUntil`. */
  until: number;
  /** The app has asked for it, so the server answers for what the app has `put`, too. */
  byApp?: boolean;
}

/** Gives whether there was anything to mark. */
export async function invalidate(
  ledger: Ledger,
  selection: Selected,
  { until, byApp }: Invalidation,
): Promise<boolean> {
  let any = false;
  for await (const { entry, isMember } of selected(ledger.entries, selection)) {
    const isNamed = !isMember && selection.prefix === undefined;
    if (entry.local && isOnlyCopy(entry) && !isNamed) continue;
    // The clock may have been set back since it was stored.
    const { requestedAt = entry.receivedAt } = entry;
    const doubtedUntil = Math.max(until, requestedAt, entry.doubtedUntil ?? 0);
    ledger.amendEntry({ ...entry, doubtedUntil, local: entry.local && !byApp }, entry);
    any = true;
  }
  return any;
}

/** Turns what the app has `put` into a copy of what the server is to have. See `Copy.sent`. */
export async function noteSent(
  ledger: Ledger,
  selection: Selected,
  lifetimeSeconds: number,
): Promise<void> {
  const receivedAt = Date.now();
  const freshUntil = receivedAt + lifetimeSeconds * 1000;
  const freshness = { lifetimeSeconds, receivedAt, freshUntil, askFirstFrom: freshUntil };
  for await (const { entry } of selected(ledger.entries, selection)) {
    if (entry.local)
      ledger.amendEntry({ ...entry, ...freshness, local: undefined, sent: true }, entry);
  }
}

/** Gives whether anything went. */
export async function removePartition(ledger: Ledger, partition: Partition): Promise<boolean> {
  if (partition === null) return removeNobodys(ledger);
  for (let any = false; ; any = true) {
    const page = await ledger.entries.index('partition').getAll(partition, PAGE_SIZE);
    if (page.length === 0) return any;
    for (const entry of page) ledger.removeEntry(entry);
  }
}

/** Removes all that could be evicted to make room, from one partition or, with `undefined`, from all. */
export async function removeEvictable(
  ledger: Ledger,
  partition: Partition | undefined,
): Promise<boolean> {
  let any = false;
  for await (const page of pagesOf(ledger.entries, '')) {
    for (const entry of page) {
      if (!entry.rank || (partition !== undefined && entry.partition !== partition)) continue;
      removeUnlessPinned(ledger, entry);
      any = true;
    }
  }
  return any;
}

/** An index cannot hold `null`, so this takes a scan, up to the last of them. */
async function removeNobodys(ledger: Ledger): Promise<boolean> {
  if (ledger.totals.nobodysEntries === 0) return false;
  for await (const page of pagesOf(ledger.entries, '')) {
    for (const entry of page) if (entry.partition === null) ledger.removeEntry(entry);
    if (ledger.totals.nobodysEntries === 0) break;
  }
  return true;
}

/** Removes an entry, unless it is the only copy or has been replaced. Gives whether it did. */
export async function removeVersion(
  ledger: Ledger,
  { id, version }: Entry,
  sparesPinned: boolean,
): Promise<boolean> {
  const entry = await ledger.entries.get(id);
  if (entry?.version !== version || isOnlyCopy(entry)) return false;
  if (sparesPinned && entry.pins.length > 0) return false;
  ledger.removeEntry(entry);
  return true;
}

/** Drops damaged bytes. The entry stays, with its pins, for the next download to refill. */
export async function discard(ledger: Ledger, damage: Damage): Promise<boolean> {
  const old = await ledger.entries.get(damage.entryId);
  if (old?.version !== damage.version) return false;
  // The next read may well succeed.
  if (isOnlyCopy(old) && !damage.rendition) return false;
  ledger.writeEntry(
    { ...old, ...(damage.rendition ? { renditions: [] } : { original: false }) },
    old,
  );
  return true;
}
