import { setBounded } from '../../common/bounded.js';
import { fingerprint } from './keys.js';

const MAX_EVICTED = 1000;
const MAX_REFRESHED = 4000;

/** Moments are counted in evictions. Names are fingerprints, so that no URL outlasts its image. */
export interface SavedEvictions {
  tick: number;
  everythingAt: number;
  evictedAt: Map<string, number>;
  refreshedAt: Map<string, number>;
}

/**
 * Nothing can be deleted from the browser's HTTP cache, so we remember what it must not answer.
 *
 * The invariant: `isEvicted` is true for every request that was evicted after the last refresh of
 * it began. Both lists are bounded, and forgetting only ever makes it true for more.
 */
export class EvictionLog {
  /** It differs from what was last saved. */
  changed = false;
  #log: SavedEvictions = { tick: 0, everythingAt: 0, evictedAt: new Map(), refreshedAt: new Map() };

  /** Read it as a refresh begins, and pass it to `noteRefreshed` when that ends. */
  get tick(): number {
    return this.#log.tick;
  }

  evict(name: string): void {
    const log = this.#log;
    const forgotten = setBounded(log.evictedAt, fingerprint(name), ++log.tick, MAX_EVICTED);
    if (forgotten !== undefined) log.everythingAt = forgotten;
    this.changed = true;
  }

  evictEverything(): void {
    const tick = this.#log.tick + 1;
    this.#log = { tick, everythingAt: tick, evictedAt: new Map(), refreshedAt: new Map() };
    this.changed = true;
  }

  /** `request` is what the HTTP cache goes by. `names` are all under which it can be evicted. */
  isEvicted(request: string, names: string[]): boolean {
    const { tick, everythingAt, evictedAt, refreshedAt } = this.#log;
    if (tick === 0) return false;
    const evictions = names.map((name) => evictedAt.get(fingerprint(name)) ?? 0);
    return Math.max(everythingAt, ...evictions) > (refreshedAt.get(fingerprint(request)) ?? 0);
  }

  noteRefreshed(request: string, beganAt: number): void {
    setBounded(this.#log.refreshedAt, fingerprint(request), beganAt, MAX_REFRESHED);
    this.changed = true;
  }

  snapshot(): SavedEvictions {
    return this.#log;
  }

  restore(saved: SavedEvictions): void {
    // Storage was too slow to answer, and the two counts cannot be merged.
    if (this.#log.tick > 0) this.evictEverything();
    else this.#log = saved;
  }
}
