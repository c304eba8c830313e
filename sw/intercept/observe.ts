// Fetch events that tell us something, whoever answers them.
import { setBounded } from '../../common/bounded.js';
import { moment } from '../../common/clock.js';
import { isWebKit } from '../../common/engine.js';
import { withoutFragment } from '../../common/http/url.js';
import { FLUSH_ACCEPT, PROBE_WIDTH } from '../../common/messages/protocol.js';
import type { Core } from '../pipeline/core.js';
import { hasImageExtension } from '../policy/paths.js';

declare const self: ServiceWorkerGlobalScope;

const SAFE_METHODS = ['GET', 'HEAD', 'OPTIONS'];
/**
 * We see a request begin but not end, and an upload may take this long. Until then the browser
 * answers for its URL, since the HTTP cache does know when it has ended.
 */
const UNDER_WAY_MS = 5 * 60_000;
const MAX_PAGES = 200;

export class Observer {
  /** The `Accept` that the browser sends for an `<img>`, once one has come. */
  imageAccept: string | undefined;
  /** The pages whose navigation has come here. */
  readonly navigated = new Map<string, true>();
  readonly #seen = new WeakSet<FetchEvent>();

  constructor(private readonly core: Core) {}

  /** A router that listened earlier may stop an event first, so the strategy calls `see` too. */
  listen(): void {
    self.addEventListener('fetch', (event) => this.see(event), { capture: true });
    // In its turn among the app's listeners, since a page's probe is to find one that goes first.
    self.addEventListener('fetch', (event) => {
      if (isClientSignal(event.request)) event.respondWith(this.answerSignal(event));
    });
  }

  see(event: FetchEvent): void {
    const { url, headers, destination, mode } = event.request;
    const pageId = event.resultingClientId;
    if (mode === 'navigate' && !this.navigated.has(pageId)) {
      setBounded(this.navigated, pageId, true, MAX_PAGES);
      this.core.store.readAhead(pageId, new URL(url).pathname).catch(() => {});
    }
    if (destination === 'image') this.imageAccept ??= headers.get('accept') ?? undefined;
    const cause = causeOfChange(event.request);
    if (!cause || this.#seen.has(event)) return;
    this.#seen.add(event);
    // Not every HTTP cache drops what is written to, though RFC 9111 §4.4 says so. And WebKit keeps
    // a worker's own copy of what a page has reloaded past it.
    const outdatesHttpCache = cause === 'write' || (isWebKit() && !hasImageExtension(new URL(url)));
    const until = moment() + UNDER_WAY_MS;
    event.waitUntil(
      this.core.changes.invalidateOnRequest(url, until, outdatesHttpCache).catch(() => {}),
    );
  }

  answerSignal({ request, clientId }: FetchEvent): Response {
    const { url, destination, referrerPolicy } = request;
    if (destination !== 'image') return new Response(null, { status: 204 });
    const shown = this.core.tasks.takeShown(url);
    if (shown) return shown;
    this.core.pages.tell(clientId, { referrerPolicy });
    const picture = `<svg xmlns="http://www.w3.org/2000/svg" width="${PROBE_WIDTH}" height="1"/>`;
    const headers = { 'content-type': 'image/svg+xml', 'cache-control': 'no-store' };
    return new Response(picture, { headers });
  }
}

/** A request that a client makes only for its side effect. It must reach no server. */
export function isClientSignal({ url, destination, headers }: Request): boolean {
  if (destination !== 'image') return headers.get('accept') === FLUSH_ACCEPT;
  const [path] = withoutFragment(url).split('?');
  return path === location.origin + location.pathname;
}

/** After either, the browser would show the server's new image at that URL. */
function causeOfChange(request: Request): 'write' | 'reload' | undefined {
  const { method, cache, destination, headers } = request;
  if (!SAFE_METHODS.includes(method)) return 'write';
  if (destination || headers.get('accept') === FLUSH_ACCEPT) return undefined;
  const reloads = cache === 'reload' || cache === 'no-cache' || headers.has('cache-control');
  return reloads ? 'reload' : undefined;
}
