import type { Partition, Selection } from '../../common/messages/protocol.js';
import { idsUnder, urlPrefix } from '../policy/keys.js';
import { type Entry, LAST_CHAR, startingWith, type Tables } from './schema.js';

/** Images by their keys, of one partition or, with `undefined`, of all. */
export interface Selected extends Selection {
  partition?: Partition | undefined;
}

/** How many entries are in memory at a time, however many are stored. */
export const PAGE_SIZE = 500;

/** The entries whose ids begin with `prefix`, in order, a page at a time. */
export async function* pagesOf(
  entries: Tables['entries'],
  prefix: string,
  after = prefix,
): AsyncGenerator<Entry[], void> {
  const end = prefix + LAST_CHAR;
  for (let last: string | undefined = after; last !== undefined && last < end; ) {
    const page: Entry[] = await entries.getAll(IDBKeyRange.bound(last, end, true), PAGE_SIZE);
    yield page;
    last = page[PAGE_SIZE - 1]?.id;
  }
}

export function* inPages<Item>(items: Item[]): Generator<Item[], void> {
  for (let at = 0; at < items.length; at += PAGE_SIZE) yield items.slice(at, at + PAGE_SIZE);
}

/** The entries of these images, and then those of their families. The caller may edit each. */
export async function* selected(
  entries: Tables['entries'],
  { urls = [], prefix, partition }: Selected,
): AsyncGenerator<{ entry: Entry; isMember: boolean }, void> {
  const bySource = entries.index('source');
  const chosen = (found: (Entry | undefined)[], isMember: boolean) =>
    found.flatMap((entry) =>
      entry && (partition === undefined || entry.partition === partition)
        ? { entry, isMember }
        : [],
    );
  for (const some of inPages([...new Set(urls)])) {
    const own = await Promise.all(some.map((url) => entries.getAll(startingWith(urlPrefix(url)))));
    yield* chosen(own.flat(), false);
    yield* chosen((await Promise.all(some.map((url) => bySource.getAll(url)))).flat(), true);
  }
  if (prefix === undefined) return;
  for await (const page of pagesOf(entries, idsUnder(prefix))) yield* chosen(page, false);
  for (let cursor = await bySource.openCursor(startingWith(prefix)); cursor; ) {
    yield* chosen([cursor.value], true);
    cursor = await cursor.continue();
  }
}
