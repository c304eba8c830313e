// Moving an entry to the back of the line costs as much as serving it. So a use only adds the
// entry's id to one list, the latest last, and the entries move when something else is written.
// The invariant: entries in the list were used after all others, and in its order.
import type { Ledger } from './ledger.js';
import type { Entry, Use } from './schema.js';

/** Bounds the work that one write may inherit. */
const MAX_USES = 1000;

/** Adds to the list. With `apply`, which must precede any other write to an entry, empties it. */
export async function recordUses(ledger: Ledger, added: Use[], apply: boolean): Promise<void> {
  const addedIds = new Set(added.map(([id]) => id));
  ledger.uses = [...ledger.uses.filter(([id]) => !addedIds.has(id)), ...added];
  if (ledger.uses.length === 0) return;

  if (apply || ledger.uses.length > MAX_USES) {
    const uses = ledger.uses.splice(0);
    const entries = await Promise.all(uses.map(([id]) => ledger.entries.get(id)));
    for (const [i, [, at]] of uses.entries()) {
      const entry = entries[i];
      if (entry) ledger.moveToBack(entry, at);
    }
  }
  ledger.writeMeta('uses', ledger.uses);
}

/** Sorts entries that are in order of rank into their order of use. */
export function byUse({ uses }: Ledger, entries: Entry[]): Entry[] {
  const places = new Map(uses.map(([id], place) => [id, place]));
  const placeOf = ({ id }: Entry): number => places.get(id) ?? -1;
  return entries.toSorted((a, b) => placeOf(a) - placeOf(b));
}
