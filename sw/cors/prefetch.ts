import { setBounded } from '../../common/bounded.js';
import { hasCode, noRoom } from '../../common/errors.js';
import { type Sender, type Sent, sentBy } from '../network/request.js';
import type { Serve } from '../pipeline/core.js';
import type { CacheRequest, Caller } from '../pipeline/request.js';
import type { Store } from '../store/store.js';
import { findingOf, type Hosts } from './hosts.js';
import { isOpaque, sendPastCache } from './senders.js';

const MAX_COUNTS = 100;
const AS_IMG = { mode: 'no-cors', credentials: 'include' } as const;

/**
 * A prefetch asks with CORS, and settles for an opaque copy if that fails. Missing images fail in
 * the same way, so it never quite gives up on a host: it only tries CORS less and less often.
 */
export class Prefetches {
  /** By prefetch and origin: how many of its images have had to do without CORS. */
  readonly #opaque = new Map<string, number>();

  constructor(
    private readonly hosts: Hosts,
    private readonly store: Store,
  ) {}

  /** An opaque copy can serve only a plain `<img>`, which sends no headers of the app's. */
  takes({ intent, fetch: { request, addedHeaders } }: CacheRequest): boolean {
    if (!intent.mustStore || request.mode === 'no-cors' || addedHeaders.length > 0) return false;
    return [...request.headers.keys()].every((name) => name === 'accept');
  }

  async serve(request: CacheRequest, caller: Caller, next: Serve): ReturnType<Serve> {
    const prefetch = sentBy(request, (sender) => this.#send(request, sender));
    const answer = await next(prefetch, caller);
    if (!isOpaque(answer) || !hasCode((await answer.saved).error, 'not-an-image')) return answer;
    // An error page says nothing of its host's CORS, and a stored copy that shows is still good.
    this.#opaque.delete(counterOf(request));
    const offline = { ...request, fetch: { ...request.fetch, cache: 'only-if-cached' } } as const;
    const copy = await next(offline, caller).catch(() => {});
    return copy?.entry?.natural && request.fetch.cache !== 'reload' ? copy : answer;
  }

  async #send(request: CacheRequest, sender: Sender): Promise<Sent> {
    const { keep, fetch } = request;
    const url = new URL(fetch.request.url);
    const counter = counterOf(request);
    const count = (): number => this.#opaque.get(counter) ?? 0;
    const note = (): void => void setBounded(this.#opaque, counter, count() + 1, MAX_COUNTS);

    const isOwn = url.origin === location.origin;
    const isKnown = isOwn || this.hosts.allowsCors(url, Date.now());
    const isTried = isKnown || count() === 0 || Number.isInteger(Math.log2(count()));
    if (!isKnown && count() > 0) note();
    if (isTried) {
      const mayBeCached = !isOwn && (isKnown || count() === 0);
      const sent = await (mayBeCached ? sendPastCache(sender, {}) : sender.attempt({}));
      if (sent?.response.type === 'cors' && sent.credentials !== 'include') {
        this.hosts.learn(url, findingOf(url, sent.response), Date.now());
      }
      if (sent) return sent;
    }

    const isFull = !isOwn && !!keep.pin && !(await this.store.hasRoomForOpaque());
    if (isFull && !(await this.store.status(request)).pinned) {
      if (count() === 0) note();
      throw noRoom('maxOpaqueEntries', url.href);
    }
    // Past the HTTP cache, which may hold the very error that this prefetch is to repair.
    const sent = await sender.asMade({ ...AS_IMG, cache: 'reload' });
    if (count() === 0) note();
    return sent;
  }
}

function counterOf({ batch, key }: CacheRequest): string {
  return `${batch} ${key.host}`;
}
