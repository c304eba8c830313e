// The worker's scope completes each of these to a name.

/** That of the database. Release 0.4 kept pages in a cache of the same name. */
export const PAGES_PREFIX = 'offline-image-cache:pages:';
/** Workbox's, where release 0.3 kept pages under Vite. */
export const PRECACHE_PREFIX = 'workbox-precache-v2-';
