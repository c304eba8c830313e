// WebKit sends a request that no listener answers past its HTTP cache, so with any worker a site
// would download its files again and again. A worker's own `fetch` does use that cache.
import { isWebKit } from '../../common/engine.js';
import { SelfRedirects } from './self-redirects.js';

declare const self: ServiceWorkerGlobalScope;

/** Anything else may be a stream or a long poll, which the page could then no longer abort. */
const DESTINATIONS = ['script', 'style', 'font'];

const handedBack = new SelfRedirects<true>();

/** Has the worker fetch the scripts, styles and fonts that no listener wants. */
export function passFilesThrough(): void {
  if (isWebKit()) self.addEventListener('fetch', listenLast, { capture: true });
}

/** The app may add listeners at any time, and each must come first. */
function listenLast(): void {
  self.removeEventListener('fetch', passThrough);
  self.addEventListener('fetch', passThrough);
}

function passThrough(event: FetchEvent): void {
  const { request, clientId } = event;
  if (!DESTINATIONS.includes(request.destination) || handedBack.take(clientId, request)) return;
  // The worker's Content Security Policy may forbid what the page's allows.
  event.respondWith(fetch(request).catch(() => handedBack.send(clientId, request, true)));
}
