import { fetchOrExplain, networkError } from '../../common/http.js';
import { hangUp } from '../../common/transfer.js';
import { withoutFragment } from '../../common/url.js';
import type { Trip } from '../trip.js';

type HeaderList = [string, string][];

interface Attempt extends Pick<RequestInit, 'mode' | 'credentials' | 'redirect'> {
  headers?: HeaderList;
  /** A refusal may only be for want of a cookie, so a later attempt should have its turn. */
  tentative?: boolean;
}

/** `Range` is the only one of our own headers that needs no preflight. */
function withoutPreflight(extra: HeaderList): HeaderList {
  return extra.every(([name]) => name === 'range') ? extra : [];
}

/**
 * The ways to ask for an image, best first. The last is always the request as the page made it, so
 * nothing that we add can break an image.
 */
function attemptsFor({ request, added, upgraded, sameOrigin }: Trip, extra: HeaderList): Attempt[] {
  const attempts: Attempt[] = [];
  const safe = withoutPreflight(extra);
  if (extra !== safe) attempts.push({ mode: 'same-origin', headers: [...added, ...extra] });

  const cors: Attempt = upgraded ? { mode: 'cors', credentials: 'same-origin' } : {};
  // Browsers drop `Authorization` when a redirect leaves the origin, but would pass on any other.
  const token = added.filter(([name]) => name === 'authorization');
  if (token.length < added.length) {
    const confined: Attempt = sameOrigin ? { mode: 'same-origin' } : { redirect: 'error' };
    attempts.push({ ...cors, ...confined, headers: [...added, ...safe] });
  }
  if (token.length) attempts.push({ ...cors, headers: [...token, ...safe] });
  else if (upgraded && !sameOrigin) {
    attempts.push({ ...cors, headers: safe, tentative: true });
    attempts.push({ mode: 'cors', credentials: request.credentials, tentative: true });
  }
  return attempts;
}

/**
 * The HTTP cache ignores `Authorization` and cookies, and would refill what was evicted, so it is
 * bypassed. Only for nobody's image, where we cannot revalidate ourselves, may it do that for us.
 */
function httpCacheMode(trip: Trip): RequestCache {
  const opaque = trip.request.mode === 'no-cors' && !trip.sameOrigin && !trip.upgraded;
  const anonymous = trip.key.partition === null && !trip.key.identity && !trip.added.length;
  // The page has just shown it, so the HTTP cache can probably spare the download.
  const shown = trip.as === 'shown';
  return anonymous && (opaque || shown) && trip.cache !== 'reload' ? 'no-cache' : 'no-store';
}

/** Sends a trip's request, with `extra` headers where they cost no preflight. */
export async function send(trip: Trip, signal: AbortSignal, extra: HeaderList): Promise<Response> {
  const { request } = trip;
  const build = ({ headers = [], ...init }: Attempt): Request =>
    new Request(withoutFragment(request.url), {
      mode: request.mode,
      credentials: request.credentials,
      referrer: request.referrer,
      referrerPolicy: request.referrerPolicy,
      headers: [...request.headers, ...headers],
      cache: httpCacheMode(trip),
      priority: trip.priority,
      signal,
      ...init,
    });

  for (const attempt of attemptsFor(trip, extra)) {
    const response = await trip.send(build(attempt)).catch(() => undefined);
    if (response && !(attempt.tentative && wantsLogin(response)))
      return trusted(trip, attempt, response);
    if (response) hangUp(response);
  }
  const asMade = build({ headers: withoutPreflight(extra) });
  return trusted(trip, {}, await fetchOrExplain(asMade, trip.send));
}

/**
 * Going without added headers is for redirects and for hosts that refuse them. If neither explains
 * the failure before, it was the network, and this answer is meant for a stranger.
 */
function trusted(
  { added, sameOrigin, request }: Trip,
  { headers }: Attempt,
  response: Response,
): Response {
  const { type, redirected, ok } = response;
  const complete = added.every((header) => headers?.includes(header));
  if (complete || type === 'opaque' || redirected || (ok && !sameOrigin)) return response;
  hangUp(response);
  throw networkError(request.url);
}

function wantsLogin({ status, headers }: Response): boolean {
  const isPage = status === 200 && headers.get('content-type')?.startsWith('text/html');
  return isPage || status === 401 || status === 403;
}
