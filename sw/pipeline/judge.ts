import { fitSize, isSameSize } from '../../common/fit.js';
import { withoutFragment } from '../../common/url.js';
import type { CorsProbes } from '../network/cors-probes.js';
import type { Outcome } from '../network/download.js';
import type { DownloadRequest } from '../network/request.js';
import { type Verdict, whoAnswers } from '../policy/who-answers.js';
import type { Hit, Query, Store } from '../store/store.js';
import type { Invalidator } from './invalidate.js';
import { namesOf } from './invalidation.js';
import type { CacheRequest } from './request.js';

/** An original of up to this size is read at once, as it may well be small enough as it is. */
const SMALL_BYTES = 2 ** 18;

/** Gathers what `whoAnswers` needs to know, and keeps that knowledge up to date. */
export class Judge {
  readonly #staleWhileRevalidateSeconds: number;
  readonly #store: Store;
  readonly #invalidator: Invalidator;
  readonly #probes: CorsProbes;

  constructor(
    staleWhileRevalidateSeconds: number,
    store: Store,
    invalidator: Invalidator,
    probes: CorsProbes,
  ) {
    this.#staleWhileRevalidateSeconds = staleWhileRevalidateSeconds;
    this.#store = store;
    this.#invalidator = invalidator;
    this.#probes = probes;
  }

  queryFor(request: CacheRequest): Query {
    const { key, want, box, sized } = request;
    return {
      key,
      want,
      box,
      acceptsBlurry: sized,
      acceptsOpaque: request.request.mode === 'no-cors',
      servesAtOnce: (hit) =>
        needsBody(request, hit) && this.verdictOn(request, hit).answers !== 'network',
    };
  }

  verdictOn(request: CacheRequest, hit: Hit | undefined): Verdict {
    const { key, knownUser, confidential, cache, want, plain, shown } = request;
    const { answers, route } = whoAnswers({
      copy: hit?.entry,
      doubted: !!hit && this.#invalidator.isDoubted(key.url, hit.entry),
      evicted: this.#store.evictions.isEvicted(httpCacheKey(request), namesOf(key)),
      knownUser,
      confidential,
      cache,
      request: request.request,
      now: Date.now(),
      staleWhileRevalidateSeconds: this.#staleWhileRevalidateSeconds,
    });

    // What the page showed past the worker, as after a hard reload, may be newer than our copy.
    if (!hit || shown) return { answers: 'network', route };
    // A prefetch fetches only what is missing, and a client can ask for what is stored as such.
    const anyCopyWillDo =
      cache === 'only-if-cached' ? !plain : want === 'stored' && cache !== 'reload';
    if (anyCopyWillDo) return { answers: 'store', route };
    // Whoever asks for news is showing the stale pixels already.
    if (want === 'news' && answers !== 'store') return { answers: 'network', route };
    return { answers, route };
  }

  /** Gives the function that learns from the download's outcome. That one never rejects. */
  beforeDownload(request: DownloadRequest): (outcome: Outcome) => Promise<unknown> {
    const { evictions, corsHosts } = this.#store;
    const beganAt = evictions.tick;
    return async (outcome) => {
      const refreshed =
        request.route === 'refresh' && !request.shown && outcome.kind !== 'unusable';
      if (refreshed) evictions.noteRefreshed(httpCacheKey(request), beganAt);
      if (outcome.kind === 'opaque') {
        const url = new URL(request.request.url);
        this.#probes.noteOpaque(url);
        // An image that is merely missing says nothing about its neighbours.
        const misjudged = request.cors === 'discovered' && outcome.corsSetback !== 'missing';
        if (misjudged) corsHosts.noteFinding(url, 'unfit', Date.now());
      }
      if (evictions.changed || corsHosts.changed) await this.#store.flush();
    };
  }
}

/** Whether a hit's bytes are to be read now. One that must be resized is read when its turn comes. */
export function needsBody({ want, sized, box }: CacheRequest, hit: Hit): boolean {
  if (want !== 'bytes') return false;
  const { entry, rendition } = hit;
  if (!sized || entry.opaque) return true;
  return isExact(hit, box) || (!rendition && entry.length <= SMALL_BYTES);
}

/** Whether a hit is known to have just the size that a box asks for. */
export function isExact({ entry: { natural }, rendition }: Hit, box: CacheRequest['box']): boolean {
  return !!natural && !!box && isSameSize(rendition ?? natural, fitSize(natural, box));
}

/** Firefox keeps what was fetched with cookies apart from what was not. */
function httpCacheKey({ request, key }: Pick<DownloadRequest, 'request' | 'key'>): string {
  return `${key.cookies} ${withoutFragment(request.url)}`;
}
