import type { Partition } from './changes/change.js';

/** What the image cache shares with the keeper of pages, which is another script in its worker. */
export interface SharedSession {
  /** Who was last known to be signed in. It asks no server. */
  lastKnown(): Promise<Partition | undefined>;
  /** Who is signed in for a page. It asks the `partition` option, once for each page. */
  signedIn(page: {
    pageId: string;
    waitUntil(work: Promise<unknown>): void;
  }): Promise<{ partition: Partition | undefined; isSure: boolean }>;
  /** `clear` waits for each. `undefined` stands for every partition. */
  clearers: Set<(partition: Partition | undefined) => Promise<unknown>>;
  /** Whether the Content Security Policy of the worker's script is known to forbid a fetch. */
  forbids(url: string): boolean;
  /** Has each control send a message, which keeps the worker running. */
  keepAlive(): void;
}

/** Two bundles share nothing but the global object. The worker's first cache fills this. */
export const shared = globalThis as { offlineImageCacheSession?: SharedSession };
