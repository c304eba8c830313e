import { removes } from '../../common/changes/change.js';
import { ImageCacheError } from '../../common/errors.js';
import { withoutFragment } from '../../common/http/url.js';
import { type DownloadRequest, isAsMade, pictureOf } from '../network/request.js';
import { type ChangeLog, OPAQUE } from '../policy/change-log.js';
import type { Intent } from '../policy/intent.js';
import { rightsOf } from '../policy/owner.js';
import { hasEtag, type Verdict, whoAnswers, withLifetime } from '../policy/who-answers.js';
import type { Entry, Hit } from '../store/store.js';
import type { CacheRequest } from './request.js';

export interface PolicyOptions {
  staleWhileRevalidateSeconds?: number;
}

export interface DatedVerdict extends Verdict {
  /** Where the log stood. A refresh answers no change that comes later. */
  position: number;
  /** The HTTP cache holds something outdated for it, which the download will replace. */
  refreshes: boolean;
  /** The copy was invalidated. */
  mustRevalidate: boolean;
}

/** Asks the log what has happened to a request's image, and the pure rules what follows from that. */
export class CachePolicy {
  constructor(
    private readonly options: PolicyOptions,
    private readonly log: ChangeLog,
  ) {}

  verdictOn(request: CacheRequest, hit: Hit | undefined): DatedVerdict {
    const { owner, fetch } = request;
    const mustRevalidate = !!hit && this.mustRevalidate(request, hit.entry);
    const evicted = this.outdatesHttpCache(request, hit?.entry);
    const { answers, route } = whoAnswers({
      copy: hit && withLifetime(hit.entry, request.maxAgeSeconds),
      mustRevalidate,
      evicted,
      owner,
      isOpaque: fetch.isOpaque,
      cache: fetch.cache,
      request: fetch.asked,
      now: Date.now(),
      staleWhileRevalidateSeconds: this.options.staleWhileRevalidateSeconds,
    });
    return {
      answers:
        hit && !hit.entry.local ? byIntent(request.intent, answers, mustRevalidate) : answers,
      route,
      position: this.log.position,
      refreshes: evicted && route !== 'server',
      mustRevalidate,
    };
  }

  /** Whether the image may have changed since a copy was asked for. */
  mustRevalidate(
    request: CacheRequest,
    copy: Pick<Entry, 'doubtedUntil' | 'requestedAt' | 'receivedAt'>,
  ): boolean {
    const { doubtedUntil = 0, receivedAt, requestedAt = receivedAt } = copy;
    return Math.max(doubtedUntil, this.invalidatedUntil(request)) >= requestedAt;
  }

  /** See `Entry.doubtedUntil`. The log knows it before the store does, and for what is not stored. */
  invalidatedUntil(request: CacheRequest): number {
    return this.log
      .since(0, pictureOf(request))
      .reduce((latest, { until = 0 }) => Math.max(latest, until), 0);
  }

  outdatesHttpCache(request: CacheRequest, entry?: Entry): boolean {
    const { key, fetch } = request;
    const names = fetch.isOpaque ? [...key.names, OPAQUE] : key.names;
    return this.log.outdatesHttpCache(httpCacheKey(request), names, entry?.refreshedAt);
  }

  /** Gives the entry's `refreshedAt`. */
  noteRefreshed(request: CacheRequest, { position }: DatedVerdict): number {
    return this.log.noteRefreshed(httpCacheKey(request), position);
  }

  /** False once a removal has overtaken the request, or if it is unsure whose image this is. */
  mayWrite(request: CacheRequest): boolean {
    const { owner, keep, since } = request;
    if (!rightsOf(owner).writes || keep.form === 'nothing') return false;
    // Without the headers that the app failed to give, the request is anonymous.
    if (request.headersOption === 'failed') return false;
    return !this.log.since(since, pictureOf(request)).some((change) => removes(change, !!keep.pin));
  }

  /** Whether another user has signed in since a request began. */
  hasOwnerLeft(request: CacheRequest): boolean {
    const changes = this.log.since(request.since, pictureOf(request));
    return changes.some(({ reason }) => reason === 'partition');
  }
}

/** The error for a request that may not write, which says why. */
export function notStored({ owner, headersOption, fetch }: CacheRequest): ImageCacheError {
  const because = (cause: string): ImageCacheError =>
    new ImageCacheError('not-cached', `The image was not stored: ${cause}`, {
      url: fetch.request.url,
    });
  if (owner.kind === 'unsure') {
    return because(
      'the user has changed, or it is unsure who is signed in. Call setPartition first.',
    );
  }
  if (headersOption === 'failed') return because("the worker's headers.get failed or was silent.");
  return because('it was evicted meanwhile, or the call said not to keep it.');
}

/** `answers` is what HTTP's rules say. */
function byIntent(
  { usesCopy }: Intent,
  answers: Verdict['answers'],
  mustRevalidate: boolean,
): Verdict['answers'] {
  if (usesCopy === 'as-http-allows') return answers;
  const isUsed = {
    'if-fresh': answers === 'store',
    'unless-invalidated': !mustRevalidate,
    always: true,
    never: false,
  };
  return isUsed[usesCopy] ? 'store' : 'network';
}

/** A page's own `only-if-cached` can go to the browser, which then asks no server. */
export function mustStayOffline({ fetch }: CacheRequest, { route }: Verdict): boolean {
  return fetch.cache === 'only-if-cached' && !(isAsMade(fetch) && route === 'browser');
}

export function downloadRequestFor(
  { key, owner, fetch, since }: CacheRequest,
  { route, mustRevalidate }: DatedVerdict,
  hit: Hit | undefined,
): DownloadRequest {
  // `If-Modified-Since` also gets a 304 for a file that is older than the copy, such as another user's.
  const mayDiffer = mustRevalidate || (owner.kind !== 'user' && !!hit?.entry.personal);
  const isUnconditional = fetch.cache === 'reload' || (mayDiffer && !hasEtag(hit?.entry));
  const stored = isUnconditional ? undefined : hit?.entry;
  return { key, owner, fetch, since, route, stored };
}

/** Firefox keeps what was fetched with cookies apart from what was not. */
function httpCacheKey({ fetch, key }: CacheRequest): string {
  return `${key.cookies} ${withoutFragment(fetch.request.url)}`;
}
