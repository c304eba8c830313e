import { LRUCache } from 'lru-cache';
import { setBounded } from '../../common/bounded.js';
import { choose, type Found, type Hit, type Query } from './choose.js';
import { bodyOf, readNeighbours } from './find.js';
import type { Budget } from './ledger.js';
import { isIdle } from './limits.js';
import { bodyKey, type Entry, type Tables } from './schema.js';
import type { Remembered } from './state.js';

declare const self: ServiceWorkerGlobalScope;

const MAX_PAGES = 4;
const MAX_IMAGES = 400;
const MAX_IMAGE_BYTES = 2 ** 16;
const MAX_BYTES = 2 ** 23;
/** A page asks for its images within this long of its navigation, or not soon at all. */
const KEEP_MS = 5000;

interface Prefetched {
  variants: Entry[];
  /** By `bodyKey`. */
  bodies: Map<string, Promise<ArrayBuffer | undefined>>;
}

/** While a navigation waits for its server, reads the small images that its page showed last time. */
export class ReadAhead implements Remembered<Map<string, Set<string>>> {
  changed = false;
  /** The slots that each path showed, in order. */
  #byPath = new Map<string, Set<string>>();
  /** The path of each page that is adding to those. */
  readonly #paths = new Map<string, Promise<string | undefined>>();
  /** By slot. */
  readonly #prefetched = new LRUCache<string, Prefetched>({
    maxSize: MAX_BYTES,
    ttl: KEEP_MS,
    ttlAutopurge: true,
  });
  #drops = 0;

  constructor(private readonly budget: Budget) {}

  /** Begins a new list for a page, and gives the last one. */
  visit(pageId: string, path: string): string[] {
    const last = this.#byPath.get(path) ?? [];
    setBounded(this.#byPath, path, new Set(), MAX_PAGES);
    setBounded(this.#paths, pageId, Promise.resolve(path), MAX_PAGES);
    return [...last];
  }

  async noteShown(pageId: string, slot: string): Promise<void> {
    // A first visit has no navigation that the worker sees.
    const finding = this.#paths.get(pageId) ?? pathOf(pageId);
    setBounded(this.#paths, pageId, finding, MAX_PAGES);
    const path = await finding;
    if (!path || !this.#paths.has(pageId)) return;
    const slots = this.#byPath.get(path) ?? new Set();
    if (slots.has(slot) || slots.size === MAX_IMAGES) return;
    setBounded(this.#byPath, path, slots.add(slot), MAX_PAGES);
    this.changed = true;
  }

  async read(tables: Tables, slots: string[]): Promise<void> {
    const drops = this.#drops;
    const { variantsOf } = await readNeighbours(tables.entries, slots);
    const all = await Promise.all(slots.map(variantsOf));
    if (drops !== this.#drops) return;
    for (const [i, variants] of all.entries()) {
      const files = variants
        .flatMap((entry) => [
          ...(entry.original && !entry.opaque ? [{ entry, length: entry.length }] : []),
          ...entry.renditions.map((rendition) => ({ entry, rendition, length: rendition.length })),
        ])
        .filter(({ length }) => length <= MAX_IMAGE_BYTES);
      const size = files.reduce((sum, { length }) => sum + length, 0);
      // The first ones are wanted first, and must not give way to the last.
      if (size === 0 || this.#prefetched.calculatedSize + size > MAX_BYTES) continue;
      const bodies = new Map(
        files.map((hit: Hit) => [
          bodyKey(hit.entry.id, hit.rendition),
          bodyOf(tables, hit).catch(() => undefined),
        ]),
      );
      this.#prefetched.set(slots[i] as string, { variants, bodies }, { size });
    }
  }

  /** Answers a query if its bytes are here. They are given once, as they may be transferred. */
  take(query: Query): Promise<Found> | undefined {
    const prefetched = this.#prefetched.get(query.key.slot);
    if (!prefetched || prefetched.variants.some((entry) => isIdle(entry, this.budget))) return;
    const found = choose(prefetched.variants, query);
    const { hit } = found;
    const reading = hit && prefetched.bodies.get(bodyKey(hit.entry.id, hit.rendition));
    if (!reading || !query.servesAtOnce(hit)) return;
    this.#prefetched.delete(query.key.slot);
    return reading.then((body) => ({ ...found, hit: { ...hit, body } }));
  }

  /** For when any entry has changed. */
  drop(): void {
    this.#drops++;
    this.#prefetched.clear();
  }

  /** For when the app removes images, whose URLs must not stay behind here. */
  forget(): void {
    this.drop();
    this.#byPath.clear();
    this.#paths.clear();
    this.changed = true;
  }

  snapshot(): Map<string, Set<string>> {
    return this.#byPath;
  }

  restore(saved: Map<string, Set<string>>): void {
    if (!this.changed) this.#byPath = saved;
  }
}

async function pathOf(pageId: string): Promise<string | undefined> {
  const page = await self.clients.get(pageId);
  return page && new URL(page.url).pathname;
}
