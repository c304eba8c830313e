// Sums for each pinned set, kept in step with the entries so that listing them reads no entry.
import { pagesOf } from './scan.js';
import { type Entry, type PinSums, pinnedBytesOf, readMeta, type Tables } from './schema.js';

/** What one transaction does to the sums. Most do nothing, and then the record is not even read. */
export class PinSets {
  #changes: PinSums = new Map();
  /** The sums before `#changes`, once they are known. */
  #base: PinSums | undefined;

  constructor(private readonly tables: Tables<'readwrite'>) {}

  /** Adds an entry to its sets, or with -1 takes it out. */
  tally(entry: Entry, sign: 1 | -1): void {
    tally(this.#changes, entry, sign);
  }

  clear(): void {
    this.#base = new Map();
    this.#changes = new Map();
  }

  /** The sums as they are now. If the record is missing, that takes one scan. */
  async read(): Promise<PinSums> {
    const known = this.#base ?? (await readMeta(this.tables, 'pinSums'));
    if (!known) {
      // The entries show this transaction's changes already.
      this.#changes = new Map();
      this.#base = await recount(this.tables);
      return this.#base;
    }
    for (const [set, { entries, bytes }] of this.#changes) add(known, set, entries, bytes);
    this.#changes = new Map();
    this.#base = known;
    return known;
  }

  /** The record to write, or `undefined` if it can stay as it is. */
  async changed(): Promise<PinSums | undefined> {
    return this.#base || this.#changes.size > 0 ? this.read() : undefined;
  }
}

function tally(sums: PinSums, entry: Entry, sign: 1 | -1): void {
  for (const name of entry.pins) {
    add(sums, JSON.stringify([entry.partition, name]), sign, sign * pinnedBytesOf(entry));
  }
}

function add(sums: PinSums, set: string, entries: number, bytes: number): void {
  const before = sums.get(set) ?? { entries: 0, bytes: 0 };
  const after = { entries: before.entries + entries, bytes: before.bytes + bytes };
  if (after.entries === 0 && after.bytes === 0) sums.delete(set);
  else sums.set(set, after);
}

async function recount({ entries }: Tables): Promise<PinSums> {
  const sums: PinSums = new Map();
  for await (const page of pagesOf(entries, '')) for (const entry of page) tally(sums, entry, 1);
  return sums;
}
