import type { Size } from '../../common/fit.js';
import type { Config } from '../options.js';
import { read, readAll } from './database.js';
import {
  bodyKey,
  bytesOf,
  type Entry,
  type Rank,
  type Settings,
  type Tables,
  type Totals,
} from './schema.js';

/**
 * The store during one write transaction. Every change to an entry goes through this file, which
 * keeps the invariant: at each commit, the totals equal the sums over the entries, and the bodies
 * are exactly those that the entries list. Writes are not awaited, as a failed one aborts them all.
 */
export interface Ledger extends Tables {
  readonly config: Config;
  readonly totals: Totals;
  readonly settings: Settings;
  /** See `uses.ts`. */
  uses: number[];
  /** Opaque entries whose responses should leave Cache Storage after the commit. */
  readonly orphans: Entry[];
}

const NOTHING_STORED = {
  bytes: 0,
  entries: 0,
  pinnedBytes: 0,
  pinnedEntries: 0,
  opaqueEntries: 0,
  pinnedOpaqueEntries: 0,
};

export function tally(totals: Totals, entry: Entry, sign: 1 | -1): void {
  const pinned = entry.pins.length ? sign : 0;
  totals.bytes += sign * bytesOf(entry);
  totals.pinnedBytes += pinned * bytesOf(entry);
  totals[entry.opaque ? 'opaqueEntries' : 'entries'] += sign;
  totals[entry.opaque ? 'pinnedOpaqueEntries' : 'pinnedEntries'] += pinned;
}

function recount(entries: Entry[]): Totals {
  const totals = { ...NOTHING_STORED, tick: 0, hits: 0, misses: 0, evictions: 0 };
  for (const entry of entries) {
    tally(totals, entry, 1);
    totals.tick = Math.max(totals.tick, entry.rank?.[1] ?? 0);
  }
  return totals;
}

export async function openLedger(tables: Tables, config: Config): Promise<Ledger> {
  const [settings = {}, uses = [], totals = recount(await readAll(tables.entries))] =
    (await Promise.all(['settings', 'uses', 'totals'].map((key) => read(tables.meta, key)))) as [
      Settings?,
      number[]?,
      Totals?,
    ];
  return { ...tables, config, settings, uses, totals, orphans: [] };
}

export function readEntry(ledger: Ledger, id: string): Promise<Entry | undefined> {
  return read(ledger.entries, id);
}

export function writeSettings(ledger: Ledger, settings: Settings): void {
  ledger.meta.put(Object.assign(ledger.settings, settings), 'settings');
}

/** Writes an entry as the one used last, over `old` if that has the same id. */
export function writeEntry(ledger: Ledger, entry: Entry, old?: Entry): Entry {
  const rank: Rank | undefined = entry.pins.length
    ? undefined
    : [entry.opaque ? 'opaque' : 'readable', ++ledger.totals.tick];
  const written = { ...entry, rank, usedAt: Date.now() };
  if (old) tally(ledger.totals, old, -1);
  tally(ledger.totals, written, 1);
  ledger.entries.put(written);
  return written;
}

export function removeEntry(ledger: Ledger, entry: Entry): void {
  tally(ledger.totals, entry, -1);
  ledger.entries.delete(entry.id);
  if (entry.opaque) ledger.orphans.push(entry);
  removeBodies(ledger, entry.id, [undefined, ...entry.renditions]);
}

/** `undefined` stands for the original. */
export function removeBodies(ledger: Ledger, id: string, sizes: (Size | undefined)[]): void {
  for (const size of sizes) ledger.bodies.delete(bodyKey(id, size));
}

/** Gives whether there was anything. */
export function removeAll(ledger: Ledger): boolean {
  const any = ledger.totals.entries + ledger.totals.opaqueEntries > 0;
  Object.assign(ledger.totals, NOTHING_STORED);
  ledger.entries.clear();
  ledger.bodies.clear();
  return any;
}
