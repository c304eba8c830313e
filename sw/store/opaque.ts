import type { Database } from './database.js';
import { type Entry, ranksOf } from './schema.js';

const WHATEVER_IT_VARIES_ON = { ignoreVary: true };

/**
 * Opaque responses, which only Cache Storage can hold. The entries are the authority: a response is
 * written before its entry and deleted after it, so a crash can leave only an unlisted response.
 */
export class OpaqueBodies {
  /** By address, until their entries are written. Several requests may share one response. */
  readonly #writing = new Map<string, { written: Promise<void>; writers: number; kept: boolean }>();

  constructor(
    private readonly cacheName: string,
    private readonly database: Database,
  ) {}

  read(entry: Entry): Promise<Response | undefined> {
    return caches.match(addressOf(entry), { ...WHATEVER_IT_VARIES_ON, cacheName: this.cacheName });
  }

  /** Writes a response to its end, and keeps it if `list` then stores its entry. */
  async write(entry: Entry, response: Response, list: () => Promise<boolean>): Promise<void> {
    const address = addressOf(entry);
    const write = this.#writing.get(address) ?? {
      written: this.#put(address, response.clone()),
      writers: 0,
      kept: false,
    };
    this.#writing.set(address, write);
    write.writers++;
    try {
      await write.written;
      if (await list()) write.kept = true;
    } finally {
      if (--write.writers === 0) {
        this.#writing.delete(address);
        if (!write.kept) await this.remove([entry]);
      }
    }
  }

  /** Never rejects, as the next sweep takes what this leaves. */
  async remove(entries: Entry[]): Promise<void> {
    await this.#delete(entries.map(addressOf)).catch(() => {});
  }

  /** Deletes every response that no entry lists. */
  async sweep(): Promise<void> {
    if (!(await caches.has(this.cacheName))) return;
    const requests = await (await caches.open(this.cacheName)).keys();
    const settled = requests.map(({ url }) => url).filter((url) => !this.#writing.has(url));
    if (settled.length === 0) return;

    const listed = await this.database.read(async ({ entries }) => {
      const pinnedIds = await entries.index('pins').getAllKeys();
      const pinned = pinnedIds.filter((id) => id.endsWith('opaque')).map((id) => entries.get(id));
      const unpinned = entries.index('rank').getAll(ranksOf('opaque'));
      return (await Promise.all([unpinned, ...pinned])).flat();
    });
    const wanted = new Set(listed.map((entry) => entry && addressOf(entry)));
    await this.#delete(settled.filter((address) => !wanted.has(address)));
  }

  async #put(address: string, response: Response): Promise<void> {
    await (await caches.open(this.cacheName)).put(address, response);
  }

  async #delete(addresses: string[]): Promise<void> {
    const cache = await caches.open(this.cacheName);
    await Promise.all(addresses.map((address) => cache.delete(address, WHATEVER_IT_VARIES_ON)));
  }
}

/** Not the image's URL, where the app's own `caches.match` would find it across users. */
function addressOf({ version }: Entry): string {
  return `${location.origin}/offline-image-cache/opaque/${version}`;
}
