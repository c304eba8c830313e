// The pages and files that were visited. No call reads more of them than it is about.
import type { IDBPTransaction } from 'idb';
import { MAX_BYTES, MAX_COPIES, MAX_ROUTES } from '../limits.js';
import type { Body } from './body.js';
import {
  type CachedFile,
  database,
  type PageSchema,
  type PageTotals,
  type StoredFile,
} from './database.js';

const STORES = ['copies', 'bodies', 'totals'] as const;

/** Runs `work` in one transaction, which ends within the limits. It may await only the store. */
export async function withCopies<T>(work: (copies: PageStore) => Promise<T>): Promise<T> {
  const db = await database();
  const transaction = db.transaction(STORES, 'readwrite', { durability: 'relaxed' });
  // On a full disk, what was read is still good.
  const done = transaction.done.catch(() => {});
  const totals = await transaction.objectStore('totals').get('copies');
  const copies = new PageStore(transaction, totals ?? { bytes: 0, count: 0, writes: 0 });
  const result = await work(copies);
  await copies.finish();
  return done.then(() => result);
}

export class PageStore {
  readonly #records;
  readonly #bodies;

  constructor(
    private readonly transaction: IDBPTransaction<PageSchema, typeof STORES, 'readwrite'>,
    private readonly totals: PageTotals,
  ) {
    this.#records = transaction.objectStore('copies');
    this.#bodies = transaction.objectStore('bodies');
  }

  /** The versions of a page, or the link in its place, the newest first. */
  async pages(url: string): Promise<StoredFile[]> {
    const all = await this.#records.getAll(IDBKeyRange.bound([url], [url, []]));
    return all.filter(({ version }) => version !== 'file').sort((a, b) => b.storedAt - a.storedAt);
  }

  file(url: string): Promise<StoredFile | undefined> {
    return this.#records.get([url, 'file']);
  }

  /** The copies that have this value in an index. */
  where(index: 'version' | 'untilUserChanges', value: string | 1): Promise<StoredFile[]> {
    return this.#records.index(index).getAll(value);
  }

  /** Notes a use, with any change to the record, and gives the body. */
  async use(copy: StoredFile): Promise<Body | undefined> {
    await this.#records.put({ ...copy, usedAt: ++this.totals.writes });
    return this.#bodies.get([copy.url, copy.version]);
  }

  async put(copy: CachedFile, body?: Body): Promise<void> {
    await this.delete(await this.#records.getAll([copy.url, copy.version]));
    const bytes = body?.bytes.byteLength ?? 0;
    const now = ++this.totals.writes;
    this.totals.bytes += bytes;
    this.totals.count++;
    await this.#records.put({ ...copy, bytes, storedAt: now, usedAt: now });
    if (body) await this.#bodies.put(body, [copy.url, copy.version]);
    if (copy.kind !== 'route') return;
    const routes = await this.#records
      .index('kind')
      .getAll(IDBKeyRange.bound(['route'], ['route', []]));
    await this.delete(routes.slice(0, -MAX_ROUTES));
  }

  async delete(copies: StoredFile[]): Promise<void> {
    for (const { url, version, bytes } of copies) {
      this.totals.bytes -= bytes;
      this.totals.count--;
      await this.#records.delete([url, version]);
      await this.#bodies.delete([url, version]);
    }
  }

  /** The least recently used go first. A page's files are used after it, so they outlast it. */
  async finish(): Promise<void> {
    while (this.totals.bytes > MAX_BYTES || this.totals.count > MAX_COPIES) {
      await this.delete(await this.#records.index('usedAt').getAll(null, 1));
    }
    await this.transaction.objectStore('totals').put(this.totals, 'copies');
  }
}

/** Of a page's versions, the newest whose files have all come, or else the newest. */
export function bestOf(versions: StoredFile[]): StoredFile | undefined {
  return versions.find(({ isCut }) => !isCut) ?? versions[0];
}
