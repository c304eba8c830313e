import { withoutFragment } from '../../common/http/url.js';
import type { CorsProbes } from '../network/cors-probes.js';
import type { Outcome } from '../network/download.js';
import type { DownloadRequest } from '../network/request.js';
import { type Verdict, whoAnswers } from '../policy/who-answers.js';
import type { Hit, Store } from '../store/store.js';
import type { Invalidator } from './invalidate.js';
import { namesOf } from './invalidation.js';
import type { CacheRequest } from './request.js';

export interface DatedVerdict extends Verdict {
  /** Where the eviction log stood. A refresh answers no eviction that comes later. */
  evictionTick: number;
}

/** Gathers what `whoAnswers` needs to know, and keeps that knowledge up to date. */
export class CachePolicy {
  constructor(
    private readonly staleWhileRevalidateSeconds: number,
    private readonly store: Store,
    private readonly invalidator: Invalidator,
    private readonly probes: CorsProbes,
  ) {}

  verdictOn(request: CacheRequest, hit: Hit | undefined): DatedVerdict {
    const { key, knownUser, confidential, cache } = request;
    const { evictions } = this.store;
    const { answers, route } = whoAnswers({
      copy: hit?.entry,
      doubted: !!hit && this.invalidator.isDoubted(key.url, hit.entry),
      evicted: this.isEvicted(request),
      knownUser,
      confidential,
      cache,
      request: request.request,
      now: Date.now(),
      staleWhileRevalidateSeconds: this.staleWhileRevalidateSeconds,
    });
    const evictionTick = evictions.tick;
    return { answers: hit ? asClientWants(request, answers) : answers, route, evictionTick };
  }

  /** Whether the HTTP cache may hold what the app has evicted. */
  isEvicted(request: CacheRequest): boolean {
    return this.store.evictions.isEvicted(httpCacheKey(request), namesOf(request.key));
  }

  /** For a request that goes out now. After another sign-in, it has the next user's cookies. */
  withOwnerChecked(request: CacheRequest): CacheRequest {
    const hasLeft = request.owned && this.store.partition() !== request.key.partition;
    return hasLeft ? { ...request, owned: false } : request;
  }

  /** Never rejects. */
  async learnFrom(
    request: DownloadRequest,
    verdict: DatedVerdict,
    outcome: Outcome,
  ): Promise<void> {
    const { evictions, corsHosts } = this.store;
    const refreshed = request.route === 'refresh' && !request.shown && outcome.kind !== 'unusable';
    if (refreshed) evictions.noteRefreshed(httpCacheKey(request), verdict.evictionTick);

    if (outcome.kind === 'opaque') {
      const url = new URL(request.request.url);
      this.probes.noteOpaque(url);
      // A missing image says nothing about its neighbours, nor an outage about the future.
      const isTelling = outcome.corsSetback !== 'missing' && outcome.corsSetback !== 'server-error';
      if (request.cors === 'discovered' && isTelling)
        corsHosts.noteFinding(url, 'unfit', Date.now());
    }
    if (evictions.changed || corsHosts.changed) await this.store.writeBehind();
  }
}

/** A client has wishes for a stored image that no plain request can have. */
function asClientWants(
  { plain, shown, want, cache }: CacheRequest,
  answers: Verdict['answers'],
): Verdict['answers'] {
  if (plain) return answers;
  // What the page showed past the worker, as after a hard reload, may be newer than our copy.
  if (shown) return 'network';
  // A prefetch fetches only what is missing.
  if (cache === 'only-if-cached' || (want === 'stored' && cache !== 'reload')) return 'store';
  // Whoever asks for news is showing the stale pixels already.
  return want === 'news' && answers !== 'store' ? 'network' : answers;
}

/** A page's own `only-if-cached` can go to the browser, which then asks no server. */
export function mustStayOffline({ cache, asMade }: CacheRequest, { route }: Verdict): boolean {
  return cache === 'only-if-cached' && !(asMade && route === 'browser');
}

export function downloadRequestFor(
  request: CacheRequest,
  { route }: Verdict,
  hit: Hit | undefined,
): DownloadRequest {
  return { ...request, route, stored: request.cache === 'reload' ? undefined : hit?.entry };
}

/** Firefox keeps what was fetched with cookies apart from what was not. */
function httpCacheKey({ request, key }: Pick<DownloadRequest, 'request' | 'key'>): string {
  return `${key.cookies} ${withoutFragment(request.url)}`;
}
