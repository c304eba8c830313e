// For the requests that no listener answers, where having a worker at all would make them worse.
import { isWebKit } from '../../common/engine.js';
import { SelfRedirects } from './self-redirects.js';

declare const self: ServiceWorkerGlobalScope;

const handedBack = new SelfRedirects<true>();

/**
 * WebKit sends such a request past its HTTP cache, so a site would download its files and its data
 * again and again. A worker's own `fetch` does use that cache.
 */
export function passRequestsThrough(): void {
  if (isWebKit()) self.addEventListener('fetch', listenLast, { capture: true });
}

/**
 * In Chromium, such a navigation hangs if it starts the worker while the server is down. It does not
 * if a static route has sent it to the listeners. The first route wins, so the app's go before it.
 */
export function routeNavigations(): void {
  const route = { condition: { requestMode: 'navigate' }, source: 'fetch-event' };
  const onInstall = (event: ExtendableEvent & { addRoutes?(route: object): Promise<void> }): void =>
    event.waitUntil(Promise.allSettled([event.addRoutes?.(route)]));
  queueMicrotask(() => self.addEventListener('install', onInstall));
}

/** The page can no longer close the connection of one that is still waiting for its answer. */
function mayBeCached({ method, destination, cache, headers }: Request): boolean {
  if (destination) return ['script', 'style', 'font'].includes(destination);
  const isStream = headers.has('range') || headers.get('accept') === 'text/event-stream';
  return method === 'GET' && cache !== 'no-store' && !isStream;
}

/** The app may add listeners at any time, and each must come first. */
function listenLast(): void {
  self.removeEventListener('fetch', passThrough);
  self.addEventListener('fetch', passThrough);
}

function passThrough(event: FetchEvent): void {
  const { request, clientId } = event;
  if (!mayBeCached(request) || handedBack.take(clientId, request)) return;
  // The worker's Content Security Policy may forbid what the page's allows.
  event.respondWith(fetch(request).catch(() => handedBack.send(clientId, request, true)));
}
