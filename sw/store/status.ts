// What the store has of one user's image.
import type { DiskStatus } from '../../common/messages/protocol.js';
import type { Waiting } from './batch.js';
import type { Hit, Query } from './choose.js';
import { readNeighbours, relativesOf } from './find.js';
import type { Ledger } from './ledger.js';
import { isIdle } from './limits.js';
import { isStored } from './list.js';
import type { Entry } from './schema.js';

export interface Forms {
  own: Entry[];
  /** The sizes that a server has made of it. */
  sizes: Entry[];
}

/** A larger value may be a file of its own, which can be lost without its entry. */
const MAX_INLINE_BYTES = 2 ** 15;

export async function findForms(
  { entries, budget }: Ledger,
  batch: Waiting<Pick<Query, 'key' | 'owner'>, Forms>[],
): Promise<void> {
  const { variantsOf, hasFamilies } = await readNeighbours(
    entries,
    batch.map(({ item }) => item.key.slot),
  );
  const counts = (entry: Entry): boolean => isStored(entry) && !isIdle(entry, budget);
  await Promise.all(
    batch.map(async ({ item, resolve }) => {
      const [own, sizes] = await Promise.all([
        variantsOf(item.key.slot),
        hasFamilies && !item.key.family ? relativesOf(entries, item) : [],
      ]);
      resolve({ own: own.filter(counts), sizes: sizes.filter(counts) });
    }),
  );
}

export async function statusOf(
  forms: Forms,
  isIntact: (hit: Hit) => Promise<boolean>,
): Promise<Omit<DiskStatus, 'pending'>> {
  const intact = async (entries: Entry[]): Promise<Entry[]> => {
    const kept: Entry[] = [];
    for (const entry of entries) {
      const rendition = entry.original ? undefined : entry.renditions.at(-1);
      const isInline = !entry.opaque && (rendition ?? entry).length <= MAX_INLINE_BYTES;
      if (isInline || (await isIntact({ entry, rendition }))) kept.push(entry);
    }
    return kept;
  };
  const [own, sizes] = [await intact(forms.own), await intact(forms.sizes)];
  // Another size answers only for an image that has no copy of its own.
  const answering = own.length > 0 ? own : sizes;
  const stored = answering.length > 0;
  return {
    stored,
    original: own.some(({ original }) => original),
    pinned: [...own, ...sizes].some(({ pins }) => pins.length > 0),
    ...(stored && answering.every(({ opaque }) => opaque) && { unchecked: true }),
  };
}
