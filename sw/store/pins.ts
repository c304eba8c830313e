// The edits that concern pins.
import type { Partition, PinSet } from '../../common/messages.js';
import type { Ledger } from './ledger.js';
import { fits } from './limits.js';
import type { PutResult } from './put.js';

export async function pin(ledger: Ledger, id: string, name: string): Promise<PutResult> {
  const old = await ledger.entry(id);
  if (!old || old.pins.includes(name)) return { stored: old };
  const entry = { ...old, pins: [...old.pins, name] };
  return fits(ledger, entry, old) ? { stored: ledger.writeEntry(entry, old) } : { tooBig: true };
}

/** Gives whether the partition had such a set. */
export async function unpin(ledger: Ledger, name: string, partition: Partition): Promise<boolean> {
  const pinned = await ledger.entries.index('pins').getAll(name);
  const entries = pinned.filter((entry) => entry.partition === partition);
  for (const entry of entries) {
    ledger.writeEntry({ ...entry, pins: entry.pins.filter((other) => other !== name) }, entry);
  }
  return entries.length > 0;
}

/** In order of name. */
export async function listPins(ledger: Ledger, partition: Partition): Promise<PinSet[]> {
  const sets: PinSet[] = [];
  for (const [set, sums] of await ledger.pinSets.read()) {
    const [owner, name]: [Partition, string] = JSON.parse(set);
    if (owner === partition) sets.push({ name, ...sums });
  }
  return sets.sort((a, b) => indexedDB.cmp(a.name, b.name));
}
