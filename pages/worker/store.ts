import type { Partition } from '../../common/changes/change.js';
import { type Copy, isForPage } from './copy.js';
import { chooseExpired } from './expiration.js';
import { PAGES_CACHE } from './names.js';

const RECORD = 'x-copy';

/**
 * The copies, in Cache Storage. Each record is a header of its key, so that it is written and
 * deleted together with its body. No key is a real URL, or the app's own `caches.match` would find
 * another user's page.
 */
export class PageStore {
  #index: Promise<Index> | undefined;
  #lastEdit: Promise<unknown> = Promise.resolve();

  constructor(private readonly isOfBuild: (copy: Copy) => boolean) {}

  read(): Promise<Index> {
    this.#index ??= load().catch((error) => {
      this.#index = undefined;
      throw error;
    });
    return this.#index;
  }

  /** For when another worker, or the app, may have changed the cache. */
  reload(): Promise<void> {
    return this.#inTurn(async () => {
      this.#index = undefined;
    });
  }

  /** Edits run one at a time, and each ends within the limits. */
  edit(work: (index: Index) => Promise<unknown>): Promise<void> {
    return this.#inTurn(async () => {
      // The app may have deleted all caches, and what is put into a deleted one is lost.
      if (!(await caches.has(PAGES_CACHE))) this.#index = undefined;
      const index = await this.read();
      await work(index);
      await index.delete(chooseExpired(index.all(), this.isOfBuild));
    });
  }

  #inTurn(work: () => Promise<void>): Promise<void> {
    const done = this.#lastEdit.then(work);
    this.#lastEdit = done.catch(() => {});
    return done;
  }
}

/** The records, held in memory. `put`, `touch` and `delete` are for `PageStore.edit`. */
export class Index {
  readonly #byUrl = new Map<string, Copy[]>();

  constructor(
    private readonly cache: Cache,
    copies: Copy[],
  ) {
    for (const copy of copies) this.#add(copy);
  }

  all(): Copy[] {
    return [...this.#byUrl.values()].flat();
  }

  /** What a user may see for a page's URL, the newest first. */
  pages(url: string, user: Partition): Copy[] {
    return this.#visible(url, user).filter(isForPage);
  }

  /** The same for a file's. */
  files(url: string, user: Partition): Copy[] {
    return this.#visible(url, user).filter((copy) => !isForPage(copy));
  }

  /** How many of the files that a page needs are not here. */
  missing({ needs = [] }: Copy, user: Partition): number {
    return needs.filter((url) => this.files(url, user).length === 0).length;
  }

  /** The newest of those that lack the fewest files. */
  best(pages: Copy[], user: Partition): Copy | undefined {
    return pages.toSorted((a, b) => this.missing(a, user) - this.missing(b, user))[0];
  }

  body(copy: Copy): Promise<Response | undefined> {
    return this.cache.match(keyOf(copy), { ignoreVary: true });
  }

  async put(copy: Copy, body = new Response()): Promise<void> {
    const headers = { [RECORD]: encodeURIComponent(JSON.stringify(copy)) };
    await this.cache.put(new Request(keyOf(copy), { headers }), body);
    this.#add(copy);
  }

  /** Notes a use. Cache Storage cannot change a key without writing its body again. */
  async touch(copy: Copy): Promise<void> {
    const body = this.#byUrl.get(copy.url)?.includes(copy) && (await this.body(copy));
    if (body) await this.put({ ...copy, usedAt: Date.now() }, body);
  }

  async delete(copies: Copy[]): Promise<void> {
    for (const copy of copies) this.#remove(copy);
    await Promise.all(copies.map((copy) => this.cache.delete(keyOf(copy), { ignoreVary: true })));
  }

  #visible(url: string, user: Partition): Copy[] {
    const copies = this.#byUrl.get(url) ?? [];
    return copies
      .filter(({ owner }) => owner === null || owner === user)
      .sort((a, b) => b.storedAt - a.storedAt);
  }

  #add(copy: Copy): void {
    this.#remove(copy);
    this.#byUrl.set(copy.url, [copy, ...(this.#byUrl.get(copy.url) ?? [])]);
  }

  #remove(copy: Copy): void {
    const rest = this.#byUrl.get(copy.url)?.filter((each) => keyOf(each) !== keyOf(copy)) ?? [];
    if (rest.length > 0) this.#byUrl.set(copy.url, rest);
    else this.#byUrl.delete(copy.url);
  }
}

async function load(): Promise<Index> {
  const cache = await caches.open(PAGES_CACHE);
  const records = (await cache.keys()).flatMap(({ headers }) => headers.get(RECORD) ?? []);
  return new Index(
    cache,
    records.map((record) => JSON.parse(decodeURIComponent(record))),
  );
}

/** An owner has one copy of a file, but may have two versions of a page. */
function keyOf(copy: Copy): string {
  const version = isForPage(copy) ? (copy.digest ?? 'link') : 'file';
  return `${location.origin}/${encodeURIComponent(JSON.stringify([copy.owner, version, copy.url]))}`;
}
