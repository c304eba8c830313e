// Fetch events that tell us something, whoever answers them.
import { isWebKit } from '../../common/engine.js';
import { ACCEPT_PROBE_PATH, FLUSH_ACCEPT } from '../../common/messages/protocol.js';
import type { Invalidator } from '../pipeline/invalidate.js';
import { hasImageExtension } from '../policy/paths.js';

declare const self: ServiceWorkerGlobalScope;

const SAFE_METHODS = ['GET', 'HEAD', 'OPTIONS'];
/**
 * We see a request begin but not end, and an upload may take this long. Until then the browser
 * answers for its URL, since the HTTP cache does know when it has ended.
 */
const UNDER_WAY_MS = 5 * 60_000;

export class Observer {
  /** The `Accept` that the browser sends for an `<img>`, once one has come. */
  imageAccept: string | undefined;
  readonly #seen = new WeakSet<FetchEvent>();

  constructor(private readonly invalidator: Invalidator) {}

  /** A router that listened earlier may stop an event first, so the strategy calls `see` too. */
  listen(): void {
    const listener = (event: FetchEvent): void => {
      this.see(event);
      if (isAcceptProbe(event.request)) event.respondWith(new Response());
    };
    self.addEventListener('fetch', listener, { capture: true });
  }

  see(event: FetchEvent): void {
    const { url, headers, destination } = event.request;
    if (destination === 'image') this.imageAccept ??= headers.get('accept') ?? undefined;
    const cause = causeForDoubt(event.request);
    if (!cause || this.#seen.has(event)) return;
    this.#seen.add(event);
    // Not every HTTP cache drops what is written to, though RFC 9111 §4.4 says so. And WebKit keeps
    // a worker's own copy of what a page has reloaded past it.
    const outdatesHttpCache = cause === 'write' || (isWebKit() && !hasImageExtension(new URL(url)));
    event.waitUntil(this.invalidator.doubt(url, Date.now() + UNDER_WAY_MS, outdatesHttpCache));
  }
}

/** A request that a client makes only for its side effect. It must reach no server. */
export function isClientSignal(request: Request): boolean {
  return request.headers.get('accept') === FLUSH_ACCEPT || isAcceptProbe(request);
}

function isAcceptProbe({ url }: Request): boolean {
  return url === location.origin + ACCEPT_PROBE_PATH;
}

/** After either, the browser would show the server's new image at that URL. */
function causeForDoubt(request: Request): 'write' | 'reload' | undefined {
  const { method, cache, destination, headers } = request;
  if (!SAFE_METHODS.includes(method)) return 'write';
  if (destination || headers.get('accept') === FLUSH_ACCEPT) return undefined;
  const reloads = cache === 'reload' || cache === 'no-cache' || headers.has('cache-control');
  return reloads ? 'reload' : undefined;
}
