// Pinned sets. For pinning an image, see `put.ts`.
import type { Partition, PinSet } from '../../common/messages/protocol.js';
import { inPinnedForm, withoutPin } from '../policy/forms.js';
import { parseId } from '../policy/keys.js';
import type { Ledger } from './ledger.js';
import { inPages } from './scan.js';

/** Takes all images out of a set, or those with these keys. Gives whether it held any of them. */
export async function unpin(
  ledger: Ledger,
  name: string,
  partition: Partition,
  urls?: string[],
): Promise<boolean> {
  const named = urls && new Set(urls);
  const members = await ledger.entries.index('pins').getAllKeys(name);
  let any = false;
  for (const ids of inPages(members.filter((id) => !named || named.has(parseId(id).url)))) {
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
