// The worker's scope completes each of these to the name of a cache.

/** The image cache does not search a cache that begins as its own does for the app's images. */
export const PAGES_PREFIX = 'offline-image-cache:pages:';
/** Where release 0.3 kept pages under `init`. */
export const OLD_PAGES_PREFIX = 'offline-image-cache-pages:';
/** Workbox's, where that release kept them under Vite. */
export const PRECACHE_PREFIX = 'workbox-precache-v2-';
