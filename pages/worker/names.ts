declare const self: ServiceWorkerGlobalScope;

const { scope } = self.registration;

/** The image cache does not search a cache with this prefix for the app's own images. */
export const PAGES_CACHE = `offline-image-cache:pages:${scope}`;
/** Where release 0.3 kept pages under `init`, and under Vite. */
export const OLD_PAGES_CACHE = `offline-image-cache-pages:${scope}`;
export const WORKBOX_PRECACHE = `workbox-precache-v2-${scope}`;
