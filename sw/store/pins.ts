import type { PinSet } from '../../common/messages.js';
import { readAll } from './database.js';
import { type Ledger, readEntry, writeEntry } from './ledger.js';
import { fits } from './limits.js';
import type { PutResult } from './put.js';
import { bytesOf, type Entry } from './schema.js';
import type { Store } from './store.js';

export function pin(store: Store, id: string, name: string): Promise<PutResult> {
  return store.edit(async (ledger) => {
    const old = await readEntry(ledger, id);
    if (!old || old.pins.includes(name)) return { stored: old };
    const entry = { ...old, pins: [...old.pins, name] };
    return fits(ledger, entry, old) ? { stored: writeEntry(ledger, entry, old) } : { tooBig: true };
  });
}

export async function unpin(store: Store, name: string): Promise<boolean> {
  const partition = await store.partition();
  return store.edit(async (ledger) => {
    const entries = (await pinned(ledger, name)).filter((entry) => entry.partition === partition);
    for (const entry of entries) {
      writeEntry(ledger, { ...entry, pins: entry.pins.filter((other) => other !== name) }, entry);
    }
    return entries.length > 0;
  });
}

export async function listPins(store: Store): Promise<PinSet[]> {
  const partition = await store.partition();
  const all = (await store.edit(pinned, 0)).filter((entry) => entry.partition === partition);
  // The index gives an entry once for each of its pins.
  const entries = [...new Map(all.map((entry) => [entry.id, entry])).values()];
  return [...new Set(entries.flatMap((entry) => entry.pins))].sort().map((name) => {
    const set = entries.filter((entry) => entry.pins.includes(name));
    return {
      name,
      entries: set.length,
      bytes: set.reduce((sum, entry) => sum + bytesOf(entry), 0),
    };
  });
}

function pinned(ledger: Ledger, name?: string): Promise<Entry[]> {
  return readAll(ledger.entries.index('pins'), name);
}
