import { type Entry, LAST_CHAR, type Tables } from './schema.js';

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
