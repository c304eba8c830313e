// Online, a page must never be worse off with the worker than without it. The browser knows things
// that a worker cannot, such as cookies and each hop of a redirect, so the store answers only when
// it is sure.
import { MAX_SECONDS, parseCacheControl, secondsOf } from '../../common/http/cache-control.js';
import { ageOf, demandsValidation, type Freshness, isPersonal } from './freshness.js';
import type { HeaderList } from './headers.js';
import { type Owner, rightsOf } from './owner.js';

/** How a request goes out. */
export type Route =
  /** As the page made it, through the HTTP cache. */
  | 'browser'
  /** Through the HTTP cache, which must ask the server whatever it holds. */
  | 'validate'
  /** To the server, and the answer replaces whatever the HTTP cache holds. */
  | 'refresh'
  /** To the server, and nothing of it enters the HTTP cache. */
  | 'server';

/** What is known about a stored copy. */
export interface Copy extends Freshness {
  headers?: HeaderList;
  /**
   * The app has stored it with `put`, and the server may not have it yet.
   * It turns `false` when the app invalidates it.
   */
  local?: boolean;
  /** It is an upload, and shows for as long as the server answers with no picture of its own. */
  sent?: boolean;
  /** See `withLifetime`. */
  hasAppsLifetime?: boolean;
  redirected?: boolean;
  /** See `isPersonal`. */
  personal?: boolean;
  /** The HTTP cache has it under another URL, if at all, and so cannot revalidate it. */
  cachedElsewhere?: boolean;
}

export interface Situation {
  /** The copy for exactly this request, if there is one. */
  copy: Copy | undefined;
  /** Something has hinted that the copy changed, and no answer since has settled it. */
  mustRevalidate: boolean;
  /** What the HTTP cache holds for it may be evicted, or the last user's. */
  evicted: boolean;
  owner: Owner;
  /** See `HowToFetch.isOpaque`. */
  isOpaque?: boolean;
  cache: RequestCache;
  request: Pick<Request, 'headers' | 'destination'>;
  now: number;
  staleWhileRevalidateSeconds?: number;
}

export interface Verdict {
  answers: 'store' | 'store-and-revalidate' | 'network';
  /** For the download or the revalidation. If that fails, any stored copy stands in. */
  route: Route;
}

export function whoAnswers(situation: Situation): Verdict {
  return { answers: answererOf(situation), route: routeOf(situation) };
}

/** A copy as it is if the app gives it a lifetime in place of the server's. */
export function withLifetime<Stored extends Copy>(
  copy: Stored,
  seconds: number | undefined,
): Stored {
  if (seconds === undefined) return copy;
  const lifetimeSeconds = Math.min(seconds, MAX_SECONDS);
  return {
    ...copy,
    hasAppsLifetime: true,
    lifetimeSeconds,
    freshUntil: copy.receivedAt + lifetimeSeconds * 1000,
    askFirstFrom: Infinity,
    // Schema 1 did not record it.
    personal: copy.personal ?? isPersonal(new Headers(copy.headers)),
  };
}

/** Whether the store can answer with a copy, for as long as that is fresh. */
export function isSure(copy: Copy, owner: Owner): boolean {
  const { trusts } = rightsOf(owner);
  const isOwn = trusts === 'all' || (trusts === 'public' && !copy.personal);
  if (copy.local || copy.hasAppsLifetime) return isOwn;
  return isOwn && !!copy.lifetimeSeconds && !copy.redirected;
}

/** Schema 1 did not record enough, and kept its downloads out of the HTTP cache. */
export function isUnconfirmed(copy: Copy): boolean {
  return copy.lifetimeSeconds === undefined;
}

export function hasEtag(copy: Copy | undefined): boolean {
  return !!copy?.headers?.some(([name]) => name === 'etag');
}

function routeOf({ copy, owner, isOpaque, evicted, mustRevalidate, cache }: Situation): Route {
  // The HTTP cache is all that can keep an opaque image, and `evicted` keeps users apart in it.
  const { usesHttpCache } = rightsOf(
    isOpaque && owner.kind !== 'unsure' ? { ...owner, kind: 'nobody' } : owner,
  );
  if (!usesHttpCache) return 'server';
  if (copy && (isUnconfirmed(copy) || copy.cachedElsewhere)) return 'server';
  // By dates alone, a server would confirm whichever user's picture the HTTP cache holds.
  if (evicted)
    return mustRevalidate && cache !== 'reload' && hasEtag(copy) ? 'validate' : 'refresh';
  const hasExpiredForApp = copy?.hasAppsLifetime && isSure(copy, owner) && cache === 'default';
  return hasExpiredForApp ? 'validate' : 'browser';
}

function answererOf(situation: Situation): Verdict['answers'] {
  const { copy, cache, now, owner } = situation;
  if (!copy) return 'network';
  // Reloading a page says nothing about whether an upload has arrived.
  const reloads = cache === 'reload' && situation.request.destination !== 'image';
  if (copy.local) return isSure(copy, owner) && !reloads ? 'store' : 'network';

  // These take any stored response. Where we are unsure, the HTTP cache knows better, if it has one.
  if (cache === 'force-cache' || cache === 'only-if-cached') {
    if (situation.mustRevalidate) return 'network';
    return isSure(copy, owner) || owner.kind === 'user' ? 'store' : 'network';
  }
  if (!isSure(copy, owner) || situation.mustRevalidate) return 'network';

  // If the clock was set back, the age is unknown and counts as expired.
  const moment = now < copy.receivedAt ? copy.freshUntil : now;
  const fresh = moment < copy.freshUntil;
  if (cache !== 'default') {
    const reloadsPage = cache === 'no-cache' && situation.request.destination === 'image';
    return reloadsPage && fresh && copy.immutable ? 'store' : 'network';
  }
  if (!satisfies(copy, situation.request.headers, moment)) return 'network';
  if (fresh) return 'store';

  // With a lifetime of its own, the app has said that an old picture will do for one more view.
  const { staleWhileRevalidateSeconds = copy.hasAppsLifetime ? Infinity : 0 } = situation;
  const staleUntil = Number.isFinite(copy.askFirstFrom)
    ? copy.askFirstFrom
    : copy.freshUntil + staleWhileRevalidateSeconds * 1000;
  return moment < staleUntil ? 'store-and-revalidate' : 'network';
}

/** Whether a copy is as young as the request's own `Cache-Control` wants (RFC 9111 §5.2.1). */
function satisfies(copy: Copy, headers: Headers, now: number): boolean {
  const directives = parseCacheControl(headers);
  if (demandsValidation(headers, directives)) return false;
  const maxAge = secondsOf(directives, 'max-age');
  const minFresh = secondsOf(directives, 'min-fresh');
  if (maxAge === undefined && minFresh === undefined) return true;
  const freshEnough = now + (minFresh ?? 0) * 1000 < copy.freshUntil;
  return freshEnough && ageOf(copy, now) < (maxAge ?? Infinity);
}
