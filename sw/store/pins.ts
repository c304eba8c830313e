// The edits that concern pins.
import type { Partition, PinSet } from '../../common/messages.js';
import type { Ledger } from './ledger.js';
import { fits } from './limits.js';
import type { PutResult } from './put.js';
import { bytesOf, type Entry } from './schema.js';

export async function pin(ledger: Ledger, id: string, name: string): Promise<PutResult> {
  const old = await ledger.entries.get(id);
  if (!old || old.pins.includes(name)) return { stored: old };
  const entry = { ...old, pins: [...old.pins, name] };
  return fits(ledger, entry, old) ? { stored: ledger.writeEntry(entry, old) } : { tooBig: true };
}

/** Gives whether the partition had such a set. */
export async function unpin(ledger: Ledger, name: string, partition: Partition): Promise<boolean> {
  const entries = await pinnedAs(ledger, name, partition);
  for (const entry of entries) {
    ledger.writeEntry({ ...entry, pins: entry.pins.filter((other) => other !== name) }, entry);
  }
  return entries.length > 0;
}

/** Reads the index once, a name at a time. */
export async function listPins(ledger: Ledger, partition: Partition): Promise<PinSet[]> {
  const sets: PinSet[] = [];
  let cursor = await ledger.entries.index('pins').openKeyCursor(null, 'nextunique');
  for (; cursor; cursor = await cursor.continue()) {
    const name = cursor.key;
    const entries = await pinnedAs(ledger, name, partition);
    const bytes = entries.reduce((sum, entry) => sum + bytesOf(entry), 0);
    if (entries.length > 0) sets.push({ name, entries: entries.length, bytes });
  }
  return sets;
}

async function pinnedAs(ledger: Ledger, name: string, partition: Partition): Promise<Entry[]> {
  const entries = await ledger.entries.index('pins').getAll(name);
  return entries.filter((entry) => entry.partition === partition);
}
