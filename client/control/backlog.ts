import { imageKey } from '../../common/async/download-queue.js';
import { outdates } from '../link/changes.js';
import type { Connection, Snapshot } from '../link/connection.js';
import { forEachConcurrently } from './jobs.js';
import type { FetchRequest } from './request.js';

type Store = (request: FetchRequest, snapshot: Snapshot) => Promise<unknown>;

interface Item {
  request: FetchRequest;
  snapshot: Snapshot;
}

/** A page that never gets a worker must not remember its loads without end. */
const MAX_LOADS = 1000;
/** Enough to keep the download queue busy. */
const STORED_AT_ONCE = 32;

/** What was loaded or prefetched while there was no worker. It is stored once one appears. */
export class Backlog {
  readonly #items = new Map<string, Item>();
  #isDraining = false;

  constructor(
    private readonly connection: Connection,
    private readonly store: Store,
  ) {}

  addLoad(request: FetchRequest, snapshot: Snapshot): void {
    if (this.#items.size < MAX_LOADS) this.add(request, snapshot);
  }

  add(request: FetchRequest, snapshot: Snapshot): void {
    if (!this.connection.supportsWorkers) return;
    const key = JSON.stringify([imageKey(request), request.url, request.pin]);
    this.#items.set(key, { request, snapshot });
    if (!this.#isDraining) void this.#drain();
  }

  /** The images are still stored later, but no longer in this set. */
  unpin(name: string): void {
    for (const item of this.#items.values()) {
      if (item.request.pin === name) item.request = { ...item.request, pin: undefined };
    }
  }

  async #drain(): Promise<void> {
    this.#isDraining = true;
    while (this.#items.size > 0) {
      await this.connection.whenConnected();
      await forEachConcurrently([...this.#items.keys()], STORED_AT_ONCE, async (key) => {
        const item = this.#items.get(key);
        this.#items.delete(key);
        if (!item || isOvertaken(item.request.url, item.snapshot)) return;
        await this.store(item.request, item.snapshot).catch(() => {});
      });
    }
    this.#isDraining = false;
  }
}

/**
 * Whether the image was evicted after the snapshot, or another user signed in. Fetching it now
 * would undo the eviction, or put what the new user's cookies get under the old user's name.
 */
export function isOvertaken(url: string, { partition, since }: Snapshot): boolean {
  return since((change) => outdates(change, { url, partition }));
}

/** The same, but a sign-in does not count. */
export function wasEvicted(url: string, { partition, since }: Snapshot): boolean {
  return since((change) => change.type !== 'partition' && outdates(change, { url, partition }));
}
