import type { Database } from './database.js';
import { addressOf, type Entry } from './schema.js';

const WHATEVER_IT_VARIES_ON = { ignoreVary: true };

/**
 * Opaque responses, which only Cache Storage can hold. The entries are the authority: a response is
 * written before its entry and deleted after it, so a crash can leave only an unlisted response.
 * But the app can delete the whole cache, as many workers do to all but their own.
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
      written: this.#put(address, response),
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

  /** Never rejects, as the next `reconcile` takes what this leaves. */
  async remove(entries: Entry[]): Promise<void> {
    await this.#delete(entries.map(addressOf)).catch(() => {});
  }

  /** Deletes every response that no entry lists, and gives the entries whose response is gone. */
  async reconcile(): Promise<Entry[]> {
    const writing = new Set(this.#writing.keys());
    // The entries are read before and after, as a write or a removal may come in between.
    const before = await this.#listed();
    const cache = (await caches.has(this.cacheName)) && (await caches.open(this.cacheName));
    const stored = new Set((cache ? await cache.keys() : []).map(({ url }) => url));
    for (const address of this.#writing.keys()) writing.add(address);
    const wanted = new Set([...writing, ...(await this.#listed()).map(addressOf)]);

    const unlisted = [...stored].filter((address) => !wanted.has(address));
    if (unlisted.length > 0) await this.#delete(unlisted);
    return before.filter((entry) => !stored.has(addressOf(entry)));
  }

  #listed(): Promise<Entry[]> {
    return this.database.read((tables) => tables.entries.index('responseId').getAll());
  }

  async #put(address: string, response: Response): Promise<void> {
    await (await caches.open(this.cacheName)).put(address, response);
  }

  async #delete(addresses: string[]): Promise<void> {
    const cache = await caches.open(this.cacheName);
    await Promise.all(addresses.map((address) => cache.delete(address, WHATEVER_IT_VARIES_ON)));
  }
}
