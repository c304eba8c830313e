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
  const all = await store.edit(pinned, 0);
  const sets = new Map<string, PinSet>();
  // The index gives an entry once for each of its pins.
  for (const entry of new Map(all.map((each) => [each.id, each])).values()) {
    for (const name of entry.partition === partition ? entry.pins : []) {
      const { entries = 0, bytes = 0 } = sets.get(name) ?? {};
      sets.set(name, { name, entries: entries + 1, bytes: bytes + bytesOf(entry) });
    }
  }
  return [...sets.values()].sort((a, b) => (a.name < b.name ? -1 : 1));
}

function pinned(ledger: Ledger, name?: string): Promise<Entry[]> {
  return readAll(ledger.entries.index('pins'), name);
}
