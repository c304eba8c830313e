import type { Size } from '../../common/image/fit.js';
import type { Limits } from '../../common/messages/protocol.js';
import { PinSets } from './pin-sets.js';
import { pagesOf } from './scan.js';
import {
  bodyKey,
  bytesOf,
  type Entry,
  type Meta,
  pinnedBytesOf,
  type Rank,
  readMeta,
  type Settings,
  type Tables,
  type Totals,
  type Use,
} from './schema.js';

/** The worker's options that bound the store. */
export interface Budget extends Limits {
  maxOpaqueEntries: number;
  maxIdleSeconds: number;
}

const NOTHING_STORED = {
  bytes: 0,
  entries: 0,
  pinnedBytes: 0,
  pinnedEntries: 0,
  opaqueEntries: 0,
  pinnedOpaqueEntries: 0,
  nobodysEntries: 0,
};

/**
 * The store during one write transaction. Every change to an entry goes through this class, which
 * keeps the invariant: at each commit, the totals equal the sums over the entries, and the bodies
 * are exactly those that the entries list.
 */
export class Ledger {
  /** Opaque entries whose responses should leave Cache Storage after the commit. */
  readonly orphans: Entry[] = [];
  /** The entries whose status this transaction has changed, or `'all'`. */
  changed: Entry[] | 'all' = [];
  /** Whether it has changed any entry in more than its place in line. */
  isEdited = false;
  readonly pinSets: PinSets;
  readonly #tables: Tables<'readwrite'>;
  /** By id. One that is written or removed leaves it. */
  readonly #readAhead = new Map<string, Entry | undefined>();

  private constructor(
    tables: Tables<'readwrite'>,
    readonly budget: Budget,
    readonly totals: Totals,
    readonly settings: Settings,
    /** See `uses.ts`. */
    public uses: Use[],
  ) {
    this.#tables = tables;
    this.pinSets = new PinSets(tables);
  }

  static async open(tables: Tables<'readwrite'>, budget: Budget): Promise<Ledger> {
    const [settings = {}, uses = [], totals] = await Promise.all([
      readMeta(tables, 'settings'),
      readMeta(tables, 'uses'),
      readMeta(tables, 'totals'),
    ]);
    return new Ledger(tables, budget, totals ?? (await recount(tables)), settings, uses);
  }

  /** For reading. */
  get entries(): Tables['entries'] {
    return this.#tables.entries;
  }

  /** Reads entries side by side that edits would otherwise wait for one after the other. */
  async readAhead(ids: string[]): Promise<void> {
    const entries = await Promise.all(ids.map((id) => this.entries.get(id)));
    for (const [i, id] of ids.entries()) this.#readAhead.set(id, entries[i]);
  }

  async entry(id: string): Promise<Entry | undefined> {
    return this.#readAhead.has(id) ? this.#readAhead.get(id) : this.entries.get(id);
  }

  /** Writes an entry as the one used last, over `old` if that has the same id and version. */
  writeEntry(entry: Entry, old?: Entry, usedAt = Date.now()): Entry {
    return this.amendEntry(this.#atBack(entry, usedAt), old);
  }

  moveToBack(entry: Entry, usedAt: number): void {
    this.#readAhead.delete(entry.id);
    unawaited(this.#tables.entries.put(this.#atBack(entry, usedAt)));
  }

  /** Writes an entry with the place in line that it has. Bodies that it no longer lists go. */
  amendEntry(entry: Entry, old: Entry | undefined): Entry {
    if (old) {
      this.#tally(old, -1);
      this.#removeBodies(old, bodyKeysOf(entry));
    }
    this.#tally(entry, 1);
    if (!old || statusOf(old) !== statusOf(entry)) this.#noteChange(entry);
    this.#readAhead.delete(entry.id);
    unawaited(this.#tables.entries.put(entry));
    return entry;
  }

  removeEntry(entry: Entry): void {
    this.#tally(entry, -1);
    this.#noteChange(entry);
    this.#readAhead.delete(entry.id);
    unawaited(this.#tables.entries.delete(entry.id));
    if (entry.opaque) this.orphans.push(entry);
    this.#removeBodies(entry, []);
  }

  /** Gives whether there was anything. */
  removeAll(): boolean {
    const any = this.totals.entries + this.totals.opaqueEntries > 0;
    Object.assign(this.totals, NOTHING_STORED);
    if (any) this.changed = 'all';
    this.isEdited = true;
    this.pinSets.clear();
    this.#readAhead.clear();
    unawaited(this.#tables.entries.clear());
    unawaited(this.#tables.bodies.clear());
    return any;
  }

  /** The caller lists it in the entry. */
  writeBody(bytes: ArrayBuffer, id: string, rendition?: Size): void {
    unawaited(this.#tables.bodies.put(bytes, bodyKey(id, rendition)));
  }

  writeSettings(changes: Settings): void {
    this.writeMeta('settings', Object.assign(this.settings, changes));
  }

  writeMeta<Name extends keyof Meta>(name: Name, value: Meta[Name]): void {
    this.writeRecord(name, value);
  }

  writeRecord(name: string, value: unknown): void {
    unawaited(this.#tables.meta.put(value, name));
  }

  removeMeta(name: keyof Meta): void {
    unawaited(this.#tables.meta.delete(name));
  }

  /** The last step of a transaction. */
  async writeSums(): Promise<void> {
    const pinSums = await this.pinSets.changed();
    if (pinSums) this.writeMeta('pinSums', pinSums);
    this.writeMeta('totals', this.totals);
  }

  /** In its place, when nothing can be written. A later transaction counts them again. */
  removeSums(): void {
    this.removeMeta('pinSums');
    this.removeMeta('totals');
  }

  #atBack(entry: Entry, usedAt: number): Entry {
    const kind = entry.opaque ? 'opaque' : 'readable';
    const givesWay = entry.pins.length === 0 || entry.renditions.some(({ spare }) => spare);
    const rank: Rank | undefined = givesWay ? [kind, ++this.totals.tick] : undefined;
    return { ...entry, rank, usedAt };
  }

  #removeBodies(entry: Entry, kept: string[]): void {
    for (const key of bodyKeysOf(entry)) {
      if (!kept.includes(key)) unawaited(this.#tables.bodies.delete(key));
    }
  }

  #noteChange(entry: Entry): void {
    if (this.changed !== 'all') this.changed.push(entry);
  }

  #tally(entry: Entry, sign: 1 | -1): void {
    this.isEdited = true;
    tally(this.totals, entry, sign);
    this.pinSets.tally(entry, sign);
  }
}

/** What a page can see of an entry. A use or a revalidation leaves it as it is. */
function statusOf(entry: Entry): string {
  return JSON.stringify([entry.original, bytesOf(entry), entry.pins]);
}

function bodyKeysOf({ id, original, renditions }: Entry): string[] {
  return [...(original ? [id] : []), ...renditions.map((size) => bodyKey(id, size))];
}

/** A write that fails aborts its transaction, which reports it for all. */
function unawaited(write: Promise<unknown>): void {
  write.catch(() => {});
}

/** Adds an entry to the totals, or with -1 takes it out. */
export function tally(
  totals: Totals,
  entry: Entry,
  sign: 1 | -1,
  pinned = entry.pins.length > 0,
): void {
  totals.bytes += sign * bytesOf(entry);
  totals[entry.opaque ? 'opaqueEntries' : 'entries'] += sign;
  if (entry.partition === null) totals.nobodysEntries += sign;
  if (!pinned) return;
  totals.pinnedBytes += sign * pinnedBytesOf(entry);
  totals[entry.opaque ? 'pinnedOpaqueEntries' : 'pinnedEntries'] += sign;
}

/** Counts the entries that pass a test. */
export async function recount(
  { entries }: Pick<Tables, 'entries'>,
  test: (entry: Entry) => boolean = () => true,
): Promise<Totals> {
  const totals = { ...NOTHING_STORED, tick: 0, hits: 0, misses: 0, evictions: 0 };
  for await (const page of pagesOf(entries, '')) {
    for (const entry of page.filter(test)) {
      tally(totals, entry, 1);
      totals.tick = Math.max(totals.tick, entry.rank?.[1] ?? 0);
    }
  }
  return totals;
}
