import { LRUCache } from 'lru-cache';
import { MAX_DELAY_MS } from '../../common/async/time.js';
import type { Limits } from '../../common/messages/protocol.js';
import type { MemoryStats } from '../context.js';
import { Groups } from './groups.js';

export interface Held {
  pixels: { close(): void };
  bytes: number;
  /** What it can be selected by without a look at every entry. */
  names: readonly string[];
}

export interface MemoryEntry<Value extends Held> {
  readonly key: string;
  readonly value: Value;
  readonly bytes: number;
  holders: number;
  /** It was evicted, or the image has changed. */
  outdated: boolean;
}

/** `lru-cache` allocates a slot for each entry up front, so no count may be without a bound. */
const MAX_KEPT_ENTRIES = 2 ** 16;

/**
 * The decoded tier. An image that is still loading is *pending*, and the loader's concern. Then:
 *
 * - *live*, while it has holders. It is never closed, and counts against no budget.
 * - *kept*, in the LRU, once the last holder lets go. Kept entries never exceed the limits.
 *
 * An entry that is neither is closed at once. A live one can be made unfindable; it then skips
 * the kept state.
 */
export class Memory<Value extends Held> {
  readonly #live = new Set<MemoryEntry<Value>>();
  /** The live entries that `take` may give. No key is both here and among the kept. */
  readonly #findable = new Map<string, MemoryEntry<Value>>();
  /** Every entry that is live or kept. */
  readonly #groups = new Groups<MemoryEntry<Value>>();
  readonly #counts = { hits: 0, misses: 0, evictions: 0 };
  readonly #maxIdleMs: number;
  #kept: LRUCache<string, MemoryEntry<Value>>;
  #limits: Limits;

  constructor({ maxBytes, maxEntries }: Limits, maxIdleSeconds: number) {
    this.#limits = { maxBytes, maxEntries };
    this.#maxIdleMs = maxIdleSeconds * 1000;
    this.#kept = this.#createCache();
  }

  /** Finds an entry and holds it. */
  take(key: string): MemoryEntry<Value> | undefined {
    const entry = this.#findable.get(key) ?? this.#kept.get(key);
    if (!entry) return undefined;
    this.#counts.hits++;
    this.#kept.delete(key);
    this.#findable.set(key, entry);
    this.#live.add(entry);
    return this.share(entry);
  }

  countMiss(): void {
    this.#counts.misses++;
  }

  /** The new entry is live, with the caller as its one holder. */
  add(key: string, value: Value, { keep = true, outdated = false } = {}): MemoryEntry<Value> {
    const entry = { key, value, bytes: value.bytes, holders: 1, outdated };
    this.#groups.add(entry, value.names);
    this.#live.add(entry);
    if (keep && !outdated) {
      const replaced = this.#kept.get(key);
      if (replaced) this.#remove(replaced);
      this.#findable.set(key, entry);
    }
    return entry;
  }

  /** Adds a holder to a live entry. */
  share(entry: MemoryEntry<Value>): MemoryEntry<Value> {
    entry.holders++;
    return entry;
  }

  release(entry: MemoryEntry<Value>): void {
    entry.holders--;
    if (entry.holders > 0) return;
    this.#live.delete(entry);
    if (this.#findable.get(entry.key) === entry && this.#fits(entry)) {
      this.#findable.delete(entry.key);
      this.#kept.set(entry.key, entry);
    } else {
      this.#remove(entry);
    }
  }

  /** Every entry that passes the test and is not outdated, findable or not. `names` narrows it. */
  select(test: (value: Value) => boolean, names?: readonly string[]): MemoryEntry<Value>[] {
    const all = names ? this.#groups.named(names) : [...this.#live, ...this.#kept.values()];
    return all.filter((entry) => !entry.outdated && test(entry.value));
  }

  /** Marks entries as outdated and removes them. Gives whether there were any. */
  drop(test: (value: Value) => boolean, names?: readonly string[]): boolean {
    const entries = this.select(test, names);
    for (const entry of entries) {
      entry.outdated = true;
      this.#remove(entry);
    }
    return entries.length > 0;
  }

  /** Closes all that nobody holds. */
  trim(): void {
    this.#kept.purgeStale();
    for (const entry of [...this.#kept.values()]) this.#remove(entry);
  }

  /** An `LRUCache` keeps the limits that it was made with, so the entries move to a new one. */
  setLimits({ maxBytes, maxEntries }: Limits): void {
    this.#limits = { maxBytes, maxEntries };
    const old = this.#kept;
    this.#kept = this.#createCache();

    // Oldest first, so that the order stays and the new cache evicts the right ones.
    old.purgeStale();
    for (const entry of [...old.values()].reverse()) {
      const idleMsLeft = old.getRemainingTTL(entry.key);
      const ttl = idleMsLeft === Infinity ? undefined : Math.max(1, Math.ceil(idleMsLeft));
      old.delete(entry.key);
      if (this.#fits(entry)) this.#kept.set(entry.key, entry, { ttl });
      else this.#evict(entry);
    }
  }

  stats(): MemoryStats {
    let liveBytes = 0;
    for (const entry of this.#live) liveBytes += entry.bytes;
    return {
      bytes: this.#kept.calculatedSize,
      entries: this.#kept.size,
      liveBytes,
      liveEntries: this.#live.size,
      limits: { ...this.#limits },
      ...this.#counts,
    };
  }

  #createCache(): LRUCache<string, MemoryEntry<Value>> {
    const expires = this.#maxIdleMs < MAX_DELAY_MS;
    return new LRUCache<string, MemoryEntry<Value>>({
      // It takes only whole numbers above 0. A limit of 0 is kept by `#fits`.
      max: wholeNumberUpTo(MAX_KEPT_ENTRIES, this.#limits.maxEntries),
      maxSize: wholeNumberUpTo(Number.MAX_SAFE_INTEGER, this.#limits.maxBytes),
      sizeCalculation: (entry) => entry.bytes,
      ttl: expires ? Math.ceil(this.#maxIdleMs) : undefined,
      ttlAutopurge: expires,
      dispose: (entry, _key, reason) => {
        // What this class deletes is either live again or closed by the code that deleted it.
        if (reason !== 'delete') this.#evict(entry);
      },
    });
  }

  #fits(entry: MemoryEntry<Value>): boolean {
    return entry.bytes <= this.#limits.maxBytes && this.#limits.maxEntries >= 1;
  }

  #evict(entry: MemoryEntry<Value>): void {
    this.#counts.evictions++;
    this.#close(entry);
  }

  #remove(entry: MemoryEntry<Value>): void {
    if (this.#findable.get(entry.key) === entry) this.#findable.delete(entry.key);
    if (this.#kept.peek(entry.key, { allowStale: true }) === entry) this.#kept.delete(entry.key);
    if (entry.holders === 0) this.#close(entry);
  }

  #close(entry: MemoryEntry<Value>): void {
    this.#groups.delete(entry, entry.value.names);
    entry.value.pixels.close();
  }
}

function wholeNumberUpTo(most: number, value: number): number {
  return Math.max(1, Math.min(most, Math.floor(value)));
}
