import type {
  EntriesArgs,
  EntriesPage,
  Partition,
  StoredImage,
} from '../../common/messages/protocol.js';
import { idsUnder, parseId, urlPrefix } from '../policy/keys.js';
import type { Ledger } from './ledger.js';
import { isIdle } from './limits.js';
import { PAGE_SIZE, pagesOf } from './scan.js';
import { bytesOf, type Entry, LAST_CHAR, startingWith, type Tables } from './schema.js';

/** It ends where a URL does. */
interface Page {
  entries: Entry[];
  next: string | undefined;
}

/** One page of a partition's images, in order of URL. The variants of a URL count as one image. */
export async function listImages(
  ledger: Ledger,
  { prefix = '', pin, after }: EntriesArgs,
  partition: Partition,
): Promise<EntriesPage> {
  const ids = idsUnder(prefix);
  const page = await (pin
    ? pinnedPage(ledger.entries, pin, ids, after)
    : wholePage(ledger.entries, ids, after));

  const images = new Map<string, StoredImage>();
  for (const entry of page.entries) {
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
  // Another partition may have a set of the same name.
  const entries = [...images.values()].filter(({ pins }) => !pin || pins.includes(pin));
  return { entries, next: page.next };
}

async function wholePage(table: Tables['entries'], ids: string, after?: string): Promise<Page> {
  const first = await pagesOf(table, ids, after).next();
  const entries = first.done ? [] : first.value;
  const last = entries[PAGE_SIZE - 1];
  const next = last && urlPrefix(parseId(last.id).url) + LAST_CHAR;
  if (last) entries.push(...(await table.getAll(IDBKeyRange.bound(last.id, next, true))));
  return { entries, next };
}

/** It goes by the index, so a small set in a large store costs little. */
async function pinnedPage(
  table: Tables['entries'],
  pin: string,
  ids: string,
  after = ids,
): Promise<Page> {
  const urls = new Set<string>();
  let cursor = await table.index('pins').openKeyCursor(pin);
  if (cursor && cursor.primaryKey < after) cursor = await cursor.continuePrimaryKey(pin, after);
  while (cursor?.primaryKey.startsWith(ids) && urls.size < PAGE_SIZE) {
    urls.add(urlPrefix(parseId(cursor.primaryKey).url));
    cursor = await cursor.continue();
  }
  const variants = await Promise.all([...urls].map((url) => table.getAll(startingWith(url))));
  const last = [...urls][PAGE_SIZE - 1];
  return { entries: variants.flat(), next: last && last + LAST_CHAR };
}

/** An entry can outlast its bytes, or precede its first rendition. */
export function isStored({ original, renditions }: Entry): boolean {
  return original || renditions.length > 0;
}
