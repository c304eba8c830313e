import { clientsClaim, type RouteMatchCallback } from 'workbox-core';
import { registerRoute } from 'workbox-routing';
import type { Strategy } from 'workbox-strategies';
import { ImageCacheError } from '../common/errors.js';
import { History } from '../common/history.js';
import { FLUSH_ACCEPT } from '../common/messages.js';
import { listenForCalls } from './messages.js';
import { createDownloads } from './network/downloads.js';
import { configure, type ImageCacheOptions } from './options.js';
import { createPages } from './pages.js';
import { openStore } from './store/store.js';
import { ImageStrategy } from './strategy.js';
import type { Parts } from './trip.js';

export { type ErrorCode, ImageCacheError } from '../common/errors.js';
export type { ImageCacheOptions };

export interface ImageCache {
  /** Whether a request is one for `strategy`. */
  match: RouteMatchCallback;
  strategy: Strategy;
}

const names = new Set<string>();

/**
 * Creates a cache that answers clients, and leaves routing to you: `registerRoute(match, strategy)`.
 * Call it as the worker's script first runs, since browsers take no listeners later.
 */
export function createImageCache(options: ImageCacheOptions = {}): ImageCache {
  const config = configure(options);
  if (names.has(config.name)) {
    throw new ImageCacheError(
      'invalid',
      `A cache named "${config.name}" exists. Give each its own name.`,
    );
  }
  names.add(config.name);

  const parts: Parts = {
    config,
    store: openStore(config),
    downloads: createDownloads(),
    pages: createPages(config.name),
    history: new History(),
  };
  const strategy = new ImageStrategy(parts);
  const match: RouteMatchCallback = (route) => {
    const { method, mode, headers } = route.request;
    // In a browser too old to run a download, images must still come from the network.
    if (method !== 'GET' || mode === 'navigate' || !AbortSignal.any) return false;
    return config.match(route) || headers.get('accept') === FLUSH_ACCEPT;
  };
  listenForCalls(parts, strategy, match);
  return { match, strategy };
}

/** Caches this worker's images: creates a cache, routes to it, and claims the open pages. */
export function registerImageCache(options?: ImageCacheOptions): ImageCache {
  const cache = createImageCache(options);
  // A miss while offline is routine, and must not show up as an unhandled rejection.
  registerRoute(cache.match, cache.strategy).setCatchHandler(async () => Response.error());
  clientsClaim();
  return cache;
}
