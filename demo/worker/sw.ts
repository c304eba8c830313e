import { registerImageCache } from 'offline-image-cache/sw';
import { registerRoute } from 'workbox-routing';
import { NetworkFirst } from 'workbox-strategies';
import { SHELL } from '../pages.js';

declare const self: ServiceWorkerGlobalScope;

// The app shell is the app's own business, and any Workbox recipe will do.
self.addEventListener('install', (event) => {
  void self.skipWaiting();
  event.waitUntil(caches.open('shell').then((cache) => cache.addAll(SHELL)));
});
registerRoute(
  ({ url, sameOrigin }) => sameOrigin && SHELL.includes(url.pathname),
  new NetworkFirst({
    cacheName: 'shell',
    networkTimeoutSeconds: 3,
    matchOptions: { ignoreSearch: true },
  }),
);

const PICTURES = /^\/(photos|camera|uploads|tiles|avatar)\b/;

// No option names the map's tile server: the cache finds out by itself that it allows CORS.
registerImageCache({
  // The page of sizes shows each photo both ways, so one of them needs a mark that a real site would not.
  sizeOf: ({ search }) => (search === '?tile' ? { width: 480 } : undefined),
  key: ({ href }) => href.replace(/\?tile$/, ''),
  // That page also compares with a browser that is left to itself.
  match: ({ url, request }) =>
    PICTURES.test(url.pathname) && request.mode !== 'navigate' && !url.searchParams.has('uncached'),
});
