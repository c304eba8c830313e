import type { Change, Partition } from './changes/change.js';

/** What the image cache shares with the page cache, which is another script in its worker. */
export interface SharedSession {
  /** Who was last known to be signed in. It asks no server. */
  lastKnown(): Promise<Partition | undefined>;
  /** Who is signed in for a page. It asks the `partition` option, once for each page. */
  signedIn(page: {
    pageId: string;
    waitUntil(work: Promise<unknown>): void;
  }): Promise<{ partition: Partition | undefined; isSure: boolean }>;
  /** Each gets every change, and the call that made it waits for them. None may reject. */
  followers: Set<(change: Change) => Promise<unknown>>;
  /** Tells a silent host from a slow server, for images and pages alike. */
  silence: {
    heard(url: string): void;
    unlessSilent<T>(url: string, work: Promise<T>): Promise<T | undefined>;
  };
  /** Whether the Content Security Policy of the worker's script is known to forbid a fetch. */
  forbids(url: string): boolean;
  /** Has each client send a message, which keeps the worker running. */
  keepAlive(): void;
}

/** Two bundles share nothing but the global object. */
export const shared = globalThis as {
  /** The worker's first image cache fills this. */
  offlineImageCacheSession?: SharedSession;
  /** The page cache fills this. It gives an image that the app's build imports. */
  offlineImageCacheBuildImage?: (url: string) => Promise<Response | undefined>;
};
