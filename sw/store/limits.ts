// What fits, and what gives way.
import type { Limits } from '../../common/messages.js';
import type { Config } from '../options.js';
import { readAll } from './database.js';
import { type Ledger, removeEntry, tally } from './ledger.js';
import { type Entry, inLane, type Lane } from './schema.js';
import { byUse } from './uses.js';

export function isIdle(entry: Entry, config: Config): boolean {
  return !entry.pins.length && Date.now() - entry.usedAt > config.maxIdleSeconds * 1000;
}

export function justLimits({ maxBytes, maxEntries }: Limits): Limits {
  return { maxBytes, maxEntries };
}

export function limitsOf({ config, settings: { limits } }: Ledger): Limits {
  const current =
    limits?.over.maxBytes === config.maxBytes && limits.over.maxEntries === config.maxEntries;
  return justLimits(current ? limits : config);
}

function maxOpaqueEntries(ledger: Ledger): number {
  const { maxBytes, maxEntries } = limitsOf(ledger);
  return maxBytes && maxEntries && ledger.config.maxOpaqueEntries;
}

/** Whether evicting could make room for `entry` in the place of `old`. Pins never give way. */
export function fits(ledger: Ledger, entry: Entry, old?: Entry): boolean {
  const { maxBytes, maxEntries } = limitsOf(ledger);
  const after = { ...ledger.totals };
  if (old) tally(after, old, -1);
  tally(after, { ...entry, pins: [''] }, 1);
  return entry.opaque
    ? after.pinnedOpaqueEntries <= maxOpaqueEntries(ledger)
    : maxBytes > 0 && after.pinnedBytes <= maxBytes && after.pinnedEntries <= maxEntries;
}

/** Evicts the least recently used entry of a lane for as long as it is `over`, or that is idle. */
export async function evictWhile(ledger: Ledger, lane: Lane, over: () => boolean): Promise<void> {
  if (!over() && ledger.config.maxIdleSeconds === Infinity) return;
  for (let count = 4; ; count = Math.min(count * 4, 1024)) {
    const index = ledger.entries.index('rank');
    const first = await readAll(index, inLane(lane), count + ledger.uses.length);
    for (const entry of byUse(ledger, first).slice(0, count)) {
      if (!over() && !isIdle(entry, ledger.config)) return;
      removeEntry(ledger, entry);
      ledger.totals.evictions++;
    }
    if (first.length < count) return;
  }
}

export async function enforceLimits(ledger: Ledger): Promise<void> {
  const { maxBytes, maxEntries } = limitsOf(ledger);
  const { totals } = ledger;
  await evictWhile(ledger, 'opaque', () => totals.opaqueEntries > maxOpaqueEntries(ledger));
  await evictWhile(
    ledger,
    'readable',
    () => totals.bytes > maxBytes || totals.entries > (maxBytes && maxEntries),
  );
}

/** Frees quota. Opaque entries go first, as each is charged megabytes. */
export async function freeQuota(ledger: Ledger, bytes: number): Promise<void> {
  const { totals } = ledger;
  const goal = { opaqueEntries: totals.opaqueEntries * 0.75, bytes: totals.bytes - bytes };
  await evictWhile(ledger, 'opaque', () => totals.opaqueEntries > goal.opaqueEntries);
  await evictWhile(ledger, 'readable', () => totals.bytes > goal.bytes);
}
