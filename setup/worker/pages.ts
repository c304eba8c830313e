// What `init --pages` adds to a worker. It keeps visited pages, scripts, styles and fonts.

import type { WorkboxPlugin } from 'workbox-core/types.js';
import { ExpirationPlugin } from 'workbox-expiration';
import { registerRoute } from 'workbox-routing';
import { NetworkFirst } from 'workbox-strategies';
import { withoutFragment } from '../../common/http/url.js';
import type { FirstVisit } from '../../common/messages/first-visit.js';
import { forbidsStoring, isPersonal } from '../../sw/policy/freshness.js';

declare const self: ServiceWorkerGlobalScope;

const CACHE_NAME = `offline-image-cache-pages:${self.registration.scope}`;
const DESTINATIONS = ['script', 'style', 'font'];
const MAX_FILES = 500;
const TIMEOUT_SECONDS = 5;

/** What has been tried in this worker's life, and need not be again. */
const tried = new Set<string>();

const onlyPublic: WorkboxPlugin = {
  async cacheWillUpdate({ request, response }) {
    const readable = response.type === 'opaque' ? await readAgain(request.url) : response;
    if (!readable) return undefined;
    const { status, headers, redirected } = readable;
    const isPrivate = isPersonal(headers) || forbidsStoring(headers, false);
    if (isPrivate || status === 404 || status === 410) {
      await (await caches.open(CACHE_NAME)).delete(request, { ignoreVary: true });
    }
    // A browser refuses a redirected response for a navigation.
    const isUsable =
      status === 200 && !(redirected && /html/.test(headers.get('content-type') ?? ''));
    return isUsable && !isPrivate ? readable : undefined;
  },
};

const strategy = new NetworkFirst({
  cacheName: CACHE_NAME,
  networkTimeoutSeconds: TIMEOUT_SECONDS,
  matchOptions: { ignoreVary: true },
  plugins: [
    onlyPublic,
    new ExpirationPlugin({ maxEntries: MAX_FILES, matchOptions: { ignoreVary: true } }),
  ],
});

registerRoute(
  ({ request, sameOrigin }) =>
    request.mode === 'navigate' ? sameOrigin : DESTINATIONS.includes(request.destination),
  strategy,
).setCatchHandler(async () => Response.error());

self.addEventListener('message', (event) => {
  const { page, files = [] } = (event.data as Partial<FirstVisit> | null)?.keepForOffline ?? {};
  const keeping = files.map((url) => keep(url, true, event));
  // Asking again for a page with a query may do again what that stands for.
  if (page) keeping.push(keep(page, !page.includes('?'), event));
  event.waitUntil(Promise.allSettled(keeping));
});

/** Stores what a page has just loaded. If it can, it takes that from the HTTP cache. */
async function keep(href: string, mayAskServer: boolean, event: ExtendableEvent): Promise<void> {
  const url = withoutFragment(href);
  if (!isFirstTry(url)) return;
  const store = async (init: RequestInit): Promise<void> => {
    await Promise.all(strategy.handleAll({ event, request: new Request(url, init) }));
  };
  const inHttpCache = { mode: 'same-origin', cache: 'only-if-cached' } as const;
  const isOwn = url.startsWith(`${location.origin}/`);
  const cached = isOwn ? await fetch(url, inHttpCache).catch(() => undefined) : undefined;
  if (cached?.ok) await store(inHttpCache);
  else if (mayAskServer) await store({ cache: 'force-cache' });
}

/** Another origin hides whether a response is private, unless it is asked with CORS. */
async function readAgain(url: string): Promise<Response | undefined> {
  return isFirstTry(url) ? fetch(url, { credentials: 'omit' }).catch(() => undefined) : undefined;
}

function isFirstTry(url: string): boolean {
  return !tried.has(url) && tried.add(url).size <= MAX_FILES;
}
