import { setBounded } from '../../common/bounded.js';
import { noRoom } from '../../common/errors.js';
import type { Sender, Sent } from '../network/request.js';
import type { CacheRequest } from '../pipeline/request.js';
import type { Store } from '../store/store.js';
import { findingOf, type Hosts } from './hosts.js';
import { sendPastCache } from './tries.js';

const MAX_COUNTS = 100;
const AS_IMG = { mode: 'no-cors', credentials: 'include' } as const;

/**
 * A prefetch asks with CORS, and settles for an opaque copy if that fails. Missing images fail in
 * the same way, so it never quite gives up on a host: it only tries CORS less and less often.
 */
export class PrefetchSender {
  /** By prefetch and origin: how many of its images have had to do without CORS. */
  readonly #opaque = new Map<string, number>();

  constructor(
    private readonly hosts: Hosts,
    private readonly store: Store,
  ) {}

  async send(request: CacheRequest, sender: Sender): Promise<Sent> {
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
      if (sent?.response.type === 'cors') this.#learn(url, sent);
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

  /** For an answer that turned out to be an error page, and so says nothing of its host. */
  forgive(request: CacheRequest): void {
    this.#opaque.delete(counterOf(request));
  }

  #learn(url: URL, { response, credentials }: Sent): void {
    if (credentials !== 'include') this.hosts.learn(url, findingOf(url, response), Date.now());
  }
}

function counterOf({ batch, key }: CacheRequest): string {
  return `${batch} ${key.host}`;
}
