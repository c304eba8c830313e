import { clientsClaim } from 'workbox-core';
import { registerRoute } from 'workbox-routing';
import { ImageCacheError } from '../common/errors.js';
import { announceSetupError } from '../common/messages/setup-error.js';
import { assemble, type ImageCache } from './cache.js';
import { type Config, configure, type ImageCacheOptions } from './options.js';

export { type ErrorCode, ImageCacheError } from '../common/errors.js';
export type { ImageCache, ImageCacheOptions };

const names = new Set<string>();

/** Checks the options, and that their name is free. */
function claim(options: ImageCacheOptions): Config {
  try {
    const config = configure(options);
    if (names.has(config.name)) {
      const message = `A cache named "${config.name}" exists. Give each its own name.`;
      throw new ImageCacheError('invalid', message);
    }
    names.add(config.name);
    return config;
  } catch (error) {
    announceSetupError(error);
    throw error;
  }
}

/**
 * Creates a cache that answers clients, and leaves routing to you: `registerRoute(match, strategy)`.
 * Call it as the worker's script first runs, since browsers take no listeners later.
 */
export function createImageCache(options: ImageCacheOptions = {}): ImageCache {
  return assemble(claim(options));
}

/** Caches this worker's images: creates a cache, routes to it, and claims the open pages. */
export function registerImageCache(options?: ImageCacheOptions): ImageCache {
  const cache = createImageCache(options);
  // A miss while offline is routine, and must not show up as an unhandled rejection.
  registerRoute(cache.match, cache.strategy).setCatchHandler(async () => Response.error());
  clientsClaim();
  return cache;
}
