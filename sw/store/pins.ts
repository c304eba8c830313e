// Pinned sets. For pinning an image, see `put.ts`.
import type { Partition, PinSet } from '../../common/messages/protocol.js';
import { inPinnedForm, withoutPin } from '../policy/forms.js';
import type { Ledger } from './ledger.js';
import { inPages } from './scan.js';

/** Gives whether the partition had such a set. */
export async function unpin(ledger: Ledger, name: string, partition: Partition): Promise<boolean> {
  let any = false;
  for (const ids of inPages(await ledger.entries.index('pins').getAllKeys(name))) {
    for (const entry of await Promise.all(ids.map((id) => ledger.entries.get(id)))) {
      if (entry?.partition !== partition) continue;
      ledger.writeEntry(inPinnedForm(withoutPin(entry, name)), entry);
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
