import type { EntriesArgs, EntriesPage, Partition, StoredImage } from '../../common/messages.js';
import { idsUnder, parseId, urlPrefix } from '../policy/keys.js';
import type { Ledger } from './ledger.js';
import { isIdle } from './limits.js';
import { PAGE_SIZE, pagesOf } from './scan.js';
import { bytesOf, type Entry, LAST_CHAR } from './schema.js';

/** One page of a partition's images, in order of URL. The variants of a URL count as one image. */
export async function listImages(
  ledger: Ledger,
  { prefix = '', pin, after }: EntriesArgs,
  partition: Partition,
): Promise<EntriesPage> {
  const first = await pagesOf(ledger.entries, idsUnder(prefix), after).next();
  const page = first.done ? [] : first.value;
  const last = page[PAGE_SIZE - 1];
  const next = last && urlPrefix(parseId(last.id).url) + LAST_CHAR;
  // A page ends where a URL does.
  if (last) page.push(...(await ledger.entries.getAll(IDBKeyRange.bound(last.id, next, true))));

  const images = new Map<string, StoredImage>();
  for (const entry of page) {
    if (entry.partition !== partition || !isStored(entry) || isIdle(entry, ledger.budget)) continue;
    const { url } = parseId(entry.id);
    const known = images.get(url) ?? { url, bytes: 0, type: '', pins: [], usedAt: 0 };
    images.set(url, {
      url,
      bytes: known.bytes + bytesOf(entry),
      type: known.type || entry.type,
      pins: [...new Set([...known.pins, ...entry.pins])],
      usedAt: Math.max(known.usedAt, entry.usedAt),
    });
  }
  const entries = [...images.values()].filter(({ pins }) => !pin || pins.includes(pin));
  return { entries, next };
}

/** An entry can outlast its bytes, or precede its first rendition. */
export function isStored({ original, renditions }: Entry): boolean {
  return original || renditions.length > 0;
}
