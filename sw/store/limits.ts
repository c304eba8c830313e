// What fits, and what gives way.
import { type DiskStats, type Limits, OUTBOX_PIN } from '../../common/messages/protocol.js';
import { type Budget, type Ledger, tally } from './ledger.js';
import { bytesOf, type Entry, type Kind, pinnedBytesOf, ranksOf } from './schema.js';
import { byUse } from './uses.js';

/** Most writes evict an entry or two, so the index is read in steps that start small. */
const FIRST_STEP = 4;
const LARGEST_STEP = 1024;
/** The share of the opaque entries that survives a full quota. */
const OPAQUE_SURVIVORS = 0.75;

export function isIdle(entry: Entry, budget: Budget): boolean {
  return entry.pins.length === 0 && isUnused(entry, budget);
}

function isUnused({ usedAt }: Entry, { maxIdleSeconds }: Budget): boolean {
  return Date.now() - usedAt > maxIdleSeconds * 1000;
}

/** The limits from `setLimits`, unless the worker's own have changed since. */
export function limitsOf({ budget, settings: { limits } }: Ledger): Limits {
  const current =
    limits?.over.maxBytes === budget.maxBytes && limits.over.maxEntries === budget.maxEntries;
  const { maxBytes, maxEntries } = current ? limits : budget;
  return { maxBytes, maxEntries };
}

/** Either limit at 0 turns the whole tier off. */
function isOff({ maxBytes, maxEntries }: Limits): boolean {
  return maxBytes === 0 || maxEntries === 0;
}

export function maxOpaqueEntries(ledger: Ledger): number {
  return isOff(limitsOf(ledger)) ? 0 : ledger.budget.maxOpaqueEntries;
}

/** Gives the reason if it cannot. Throwing would abort the other edits in the transaction. */
export function setLimits(ledger: Ledger, wanted: Partial<Limits>): string | undefined {
  const current = limitsOf(ledger);
  const { maxBytes = current.maxBytes, maxEntries = current.maxEntries } = wanted;
  const { pinnedBytes, pinnedEntries, pinnedOpaqueEntries } = ledger.totals;
  const pinned = pinnedEntries + pinnedOpaqueEntries;
  const off = isOff({ maxBytes, maxEntries });
  if (pinnedBytes > maxBytes || pinnedEntries > maxEntries || (off && pinned > 0)) {
    return `The ${pinned} pinned images (${pinnedBytes} bytes) would not fit. Unpin some first.`;
  }
  const over = { maxBytes: ledger.budget.maxBytes, maxEntries: ledger.budget.maxEntries };
  ledger.writeSettings({ limits: { maxBytes, maxEntries, over } });
  // An album that did not fit may do so now.
  if (maxBytes > current.maxBytes || maxEntries > current.maxEntries) ledger.changed = 'all';
  return undefined;
}

/** The counters and the limits are always those of the whole store. */
export function statsOf(ledger: Ledger, sums = ledger.totals): DiskStats {
  const { hits, misses, evictions } = ledger.totals;
  const { bytes, entries, pinnedBytes, opaqueEntries } = sums;
  const pinnedEntries = sums.pinnedEntries + sums.pinnedOpaqueEntries;
  const counts = { bytes, entries, pinnedBytes, pinnedEntries, opaqueEntries };
  return { ...counts, hits, misses, evictions, limits: limitsOf(ledger) };
}

/** Whether evicting could make room for `entry` in the place of `old`. Pins never give way. */
export function fits(ledger: Ledger, entry: Entry, old: Entry[]): boolean {
  // Or another user's albums could keep a photo from being taken.
  if (entry.pins.includes(OUTBOX_PIN)) return true;
  const limits = limitsOf(ledger);
  const after = { ...ledger.totals };
  for (const each of old) tally(after, each, -1);
  // It must not be evicted to make room for itself, so it counts as pinned.
  tally(after, entry, 1, true);
  after.pinnedBytes += bytesOf(entry) - pinnedBytesOf(entry);
  if (entry.opaque) return after.pinnedOpaqueEntries <= maxOpaqueEntries(ledger);
  if (isOff(limits)) return false;
  return after.pinnedBytes <= limits.maxBytes && after.pinnedEntries <= limits.maxEntries;
}

export async function enforceLimits(ledger: Ledger): Promise<void> {
  const limits = limitsOf(ledger);
  const { totals } = ledger;
  const maxEntries = isOff(limits) ? 0 : limits.maxEntries;
  const tooManyOpaque = (): boolean => totals.opaqueEntries > maxOpaqueEntries(ledger);
  const tooMuch = (): boolean => totals.bytes > limits.maxBytes || totals.entries > maxEntries;
  await evictWhile(ledger, 'opaque', tooManyOpaque);
  await evictWhile(ledger, 'readable', tooMuch);
}

/** Picks the few entries that must not make room. */
export type Spares = (entry: Entry) => boolean;

/** Frees quota. Opaque entries go first, as each is charged megabytes. */
export async function freeQuota(ledger: Ledger, bytes: number, spares?: Spares): Promise<void> {
  const { totals } = ledger;
  const opaqueGoal = totals.opaqueEntries * OPAQUE_SURVIVORS;
  const bytesGoal = totals.bytes - bytes;
  await evictWhile(ledger, 'opaque', () => totals.opaqueEntries > opaqueGoal, spares);
  await evictWhile(ledger, 'readable', () => totals.bytes > bytesGoal, spares);
}

/** Evicts the least recently used entry of a kind for as long as it is `over`, or that is idle. */
async function evictWhile(
  ledger: Ledger,
  kind: Kind,
  over: () => boolean,
  spares?: Spares,
): Promise<void> {
  if (!over() && ledger.budget.maxIdleSeconds === Infinity) return;
  for (let step = FIRST_STEP; ; step = Math.min(step * FIRST_STEP, LARGEST_STEP)) {
    // Any of the first in the index may have been used since.
    const count = step + ledger.uses.length;
    const first = await ledger.entries.index('rank').getAll(ranksOf(kind), count);
    for (const entry of byUse(ledger, first).slice(0, step)) {
      if (!over() && !isUnused(entry, ledger.budget)) return;
      if (!spares?.(entry)) evict(ledger, entry);
    }
    if (first.length < step) return;
  }
}

function evict(ledger: Ledger, entry: Entry): void {
  removeUnlessPinned(ledger, entry);
  if (entry.pins.length === 0) ledger.totals.evictions++;
}

/** A pinned image loses only what views have added to it. */
export function removeUnlessPinned(ledger: Ledger, entry: Entry): void {
  const renditions = entry.renditions.filter(({ spare }) => !spare);
  if (entry.pins.length === 0) ledger.removeEntry(entry);
  else ledger.writeEntry({ ...entry, renditions }, entry, entry.usedAt);
}
