import { clientsClaim, type RouteMatchCallback } from 'workbox-core';
import { registerRoute } from 'workbox-routing';
import type { Strategy } from 'workbox-strategies';
import { ImageCacheError } from '../common/errors.js';
import { announceSetupError } from '../common/messages/setup-error.js';
import { Observer } from './intercept/observe.js';
import { ImageStrategy } from './intercept/strategy.js';
import { listenForCalls } from './messages/listen.js';
import { configure, type ImageCacheOptions } from './options.js';
import { Pipeline } from './pipeline/pipeline.js';

declare const self: ServiceWorkerGlobalScope;

export { type ErrorCode, ImageCacheError } from '../common/errors.js';
export type { ImageCacheOptions };

export interface ImageCache {
  /** Whether a request is one for `strategy`. */
  match: RouteMatchCallback;
  strategy: Strategy;
}

const names = new Set<string>();

/** Checks the options, and that their name is free. */
function claim(options: ImageCacheOptions): ReturnType<typeof configure> {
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
  const config = claim(options);
  const pipeline = new Pipeline(config);
  const observer = new Observer(pipeline.invalidator);
  const strategy = new ImageStrategy(config, pipeline, observer);
  const { match } = strategy;
  observer.listen();
  const imageAccept = (): string | undefined => observer.imageAccept;
  listenForCalls({ name: config.name, strategy, match, imageAccept }, pipeline);

  // A page's navigation starts the worker, so the store can be open by the time that images are
  // wanted. But a worker that is still waiting must not upgrade it from under the active one.
  if (self.serviceWorker?.state === 'activated') {
    void pipeline.store.unlessSlow(pipeline.store.partition());
  }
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
