// The edits that concern pins.
import type { Partition, PinSet } from '../../common/messages/protocol.js';
import type { Ledger } from './ledger.js';
import { fits } from './limits.js';
import type { PutResult } from './put.js';
import { inPages } from './scan.js';

export async function pin(ledger: Ledger, id: string, name: string): Promise<PutResult> {
  const old = await ledger.entry(id);
  if (!old || old.pins.includes(name)) return { stored: old };
  const entry = { ...old, pins: [...old.pins, name] };
  return fits(ledger, entry, old) ? { stored: ledger.writeEntry(entry, old) } : { tooBig: true };
}

/** Gives whether the partition had such a set. */
export async function unpin(ledger: Ledger, name: string, partition: Partition): Promise<boolean> {
  let any = false;
  for (const ids of inPages(await ledger.entries.index('pins').getAllKeys(name))) {
    for (const entry of await Promise.all(ids.map((id) => ledger.entries.get(id)))) {
      if (entry?.partition !== partition) continue;
      ledger.writeEntry({ ...entry, pins: entry.pins.filter((other) => other !== name) }, entry);
      any = true;
    }
  }
  return any;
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
