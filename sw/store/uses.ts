// Moving an entry to the back of the line costs as much as serving it. So a use only adds the
// entry's tick to one list, the latest last, and the entries move when something else is written.
// The invariant: entries in the list were used after all others, and in its order.
import { read } from './database.js';
import { type Ledger, writeEntry } from './ledger.js';
import type { Entry } from './schema.js';

/** Bounds the work that one write may inherit. */
const MAX_USES = 1000;

/** Adds to the list. With `apply`, which must precede any other write to an entry, empties it. */
export async function recordUses(ledger: Ledger, ticks: number[], apply: boolean): Promise<void> {
  ledger.uses = [...new Set([...ledger.uses, ...ticks].reverse())].reverse();
  if (!ledger.uses.length) return;
  if (apply || ledger.uses.length > MAX_USES) {
    const index = ledger.entries.index('rank');
    const entryAt = async (tick: number): Promise<Entry | undefined> =>
      (await read<Entry>(index, ['readable', tick])) ?? read(index, ['opaque', tick]);
    for (const entry of await Promise.all(ledger.uses.splice(0).map(entryAt))) {
      if (entry) writeEntry(ledger, entry, entry);
    }
  }
  ledger.meta.put(ledger.uses, 'uses');
}

/** Sorts entries that are in order of rank into their order of use. */
export function byUse({ uses }: Ledger, entries: Entry[]): Entry[] {
  const place = (entry: Entry): number => uses.indexOf(entry.rank?.[1] as number);
  return entries.sort((a, b) => place(a) - place(b));
}
