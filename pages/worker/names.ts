import { PAGES_PREFIX, PRECACHE_PREFIX } from '../cache-names.js';

declare const self: ServiceWorkerGlobalScope;

/** The URL of the site's first page. */
export const ROOT = self.registration.scope;

export const PAGES_NAME = PAGES_PREFIX + ROOT;
export const WORKBOX_PRECACHE = PRECACHE_PREFIX + ROOT;
/** Where release 0.3 kept pages under `init`. */
export const OLD_PAGES_CACHE = `offline-image-cache-pages:${ROOT}`;
