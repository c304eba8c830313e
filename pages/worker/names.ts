import { OLD_PAGES_PREFIX, PAGES_PREFIX, PRECACHE_PREFIX } from '../cache-names.js';

declare const self: ServiceWorkerGlobalScope;

const { scope } = self.registration;

export const PAGES_CACHE = PAGES_PREFIX + scope;
export const OLD_PAGES_CACHE = OLD_PAGES_PREFIX + scope;
export const WORKBOX_PRECACHE = PRECACHE_PREFIX + scope;
