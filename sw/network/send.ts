// From a request and its route to a response.
import { isFirefox } from '../../common/engine.js';
import { notCached } from '../../common/errors.js';
import { fetchOrExplain, networkError } from '../../common/http/fetch.js';
import { hangUp } from '../../common/http/transfer.js';
import { withoutFragment } from '../../common/http/url.js';
import { findingOf } from '../policy/cors-hosts.js';
import { isPersonal, statedLifetime } from '../policy/freshness.js';
import type { HeaderList } from '../policy/headers.js';
import { type DownloadRequest, type Fetch, isSameOrigin } from './request.js';

export type CorsSetback = 'failed' | 'unfit' | 'missing' | 'server-error';

export interface Sent {
  response: Response;
  /** It was asked for with cookies. */
  withCookies: boolean;
  /** What trying CORS in place of the page's own request showed, if it did not work out. */
  corsSetback?: CorsSetback;
}

/** How one try differs from the page's own request. */
interface Attempt extends Pick<RequestInit, 'mode' | 'credentials' | 'redirect' | 'cache'> {
  headers?: HeaderList;
}

/** Sends one download's request, in as many ways as it takes. */
export class Sender {
  constructor(
    private readonly download: DownloadRequest,
    private readonly fetch: Fetch,
    private readonly signal: AbortSignal,
  ) {}

  /**
   * Adds the `extra` headers where they cost no preflight. A try that fails gives way to the next,
   * and the last is the request as the page made it.
   */
  async send(extra: HeaderList): Promise<Sent> {
    const { request, shown, addedHeaders, cors } = this.download;
    if (shown && !cors) {
      const cached = await this.#fromHttpCache();
      if (cached) return { response: cached, withCookies: true };
    }

    for (const attempt of attemptsWithHeaders(this.download, extra)) {
      const response = await this.#try(attempt);
      if (response) return this.#checked(attempt, response);
    }

    const hasToken = addedHeaders.some(([name]) => name === 'authorization');
    const upgrades = cors && !hasToken && !isSameOrigin(this.download);
    const upgraded = upgrades ? await this.#withCors(withoutPreflight(extra)) : undefined;
    if (typeof upgraded === 'object') return upgraded;

    // The answer for a stranger may have entered the HTTP cache.
    const spoiled = upgraded && upgraded !== 'failed';
    const last: Attempt = {
      headers: withoutPreflight(extra),
      cache: spoiled ? 'reload' : undefined,
    };
    const outgoing = this.#isUnchanged(last) ? request : this.#build(last);
    // Telling a missing CORS header from a dead network takes requests that a page would not make.
    const response = await (this.download.plain
      ? this.fetch(outgoing)
      : fetchOrExplain(outgoing, this.fetch));
    return { ...this.#checked(last, response), corsSetback: upgraded };
  }

  /** What the page has just shown. A second request would change a captcha, or count twice. */
  async #fromHttpCache(): Promise<Response | undefined> {
    const { request, route } = this.download;
    const attempt: Attempt = isSameOrigin(this.download)
      ? { mode: 'same-origin', cache: 'only-if-cached' }
      : { cache: 'force-cache' };
    const response = await this.#try(attempt);
    if (!response) throw notCached(request.url);

    // This could be the last user's, and asking again does no harm to what has a lifetime.
    const { headers } = response;
    const maybeForeign = isPersonal(headers) && !!statedLifetime(headers, Date.now());
    if (route !== 'server' || !maybeForeign) return response;
    hangUp(response);
    return undefined;
  }

  async #withCors(headers: HeaderList): Promise<Sent | CorsSetback> {
    const { request, cors, route, shown } = this.download;
    const cache = shown && route !== 'server' ? 'force-cache' : undefined;
    const anonymous: Attempt = { mode: 'cors', credentials: 'same-origin', headers, cache };
    let response = await this.#try(anonymous);
    // A bucket sends its CORS header only when asked, and the HTTP cache may hold an answer without.
    if (!response && route === 'browser')
      response = await this.#try({ ...anonymous, cache: 'reload' });

    if (response && this.#doesWithoutCookies(anonymous, response)) {
      return this.#checked(anonymous, response);
    }
    if (response) hangUp(response);
    const setback = setbackOf(response);
    if (cors === 'discovered') return setback;

    const signedIn: Attempt = { mode: 'cors', credentials: request.credentials };
    const second = await this.#try({ ...signedIn, cache: response ? 'reload' : undefined });
    if (second && !wantsLogin(second)) return this.#checked(signedIn, second);
    if (second) hangUp(second);
    return second ? 'unfit' : setback;
  }

  /** Whether the page's own request, which has cookies, can be spared. */
  #doesWithoutCookies({ headers = [] }: Attempt, response: Response): boolean {
    const { cors, stored } = this.download;
    if (cors === 'configured') return !wantsLogin(response);
    if (response.status === 206) return headers.some(([name]) => name === 'range');
    // A host may fail only strangers. But in an outage, an opaque error would hide the stored copy.
    if (response.status >= 500) return !!stored;
    return findingOf(response, Date.now()) !== 'unfit';
  }

  #try(attempt: Attempt): Promise<Response | undefined> {
    return this.fetch(this.#build(attempt)).catch(() => undefined);
  }

  /**
   * Only the event's own `Request` is the request as made: with any change Chromium drops its
   * client hints. But it cannot be aborted, which is the only way to close an opaque response.
   */
  #isUnchanged({ headers = [], cache }: Attempt): boolean {
    const { request, asMade, route, key } = this.download;
    if (!asMade || route !== 'browser' || headers.length > 0 || cache) return false;
    // Firefox leaves the connection open when a body is cancelled.
    const needsSignal = isFirefox() || (request.mode === 'no-cors' && !isSameOrigin(this.download));
    if (!needsSignal) return true;
    const hasHints = Object.keys(key.preferences).some((name) => name !== 'accept');
    // No script may name another origin as the referrer, as that origin's stylesheet does.
    const foreignReferrer = /^https?:/.test(request.referrer) && !isOwnUrl(request.referrer);
    return hasHints || foreignReferrer;
  }

  #build({ headers = [], cache, ...init }: Attempt): Request {
    const { request, priority } = this.download;
    return new Request(withoutFragment(request.url), {
      mode: request.mode,
      credentials: request.credentials,
      referrer: request.referrer,
      referrerPolicy: request.referrerPolicy,
      headers: [...request.headers, ...headers],
      cache: cacheModeFor(this.download, headers, cache),
      priority,
      signal: this.signal,
      ...init,
    });
  }

  /**
   * Going without added headers is for redirects and for hosts that refuse them. If neither explains
   * the failure before, it was the network, and this answer is meant for a stranger.
   */
  #checked(attempt: Attempt, response: Response): Sent {
    const { request, addedHeaders } = this.download;
    const { type, redirected, ok } = response;
    const complete = addedHeaders.every((header) => attempt.headers?.includes(header));
    if (complete || type === 'opaque' || redirected || (ok && !isSameOrigin(this.download))) {
      return { response, withCookies: (attempt.credentials ?? request.credentials) === 'include' };
    }
    hangUp(response);
    throw networkError(request.url);
  }
}

function cacheModeFor(
  { route, cache, stored }: DownloadRequest,
  headers: HeaderList,
  wanted: RequestCache | undefined,
): RequestCache {
  if (wanted === 'only-if-cached' || wanted === 'force-cache') return wanted;
  if (route === 'server' || headers.some(([name]) => name === 'range')) return 'no-store';
  if (wanted) return wanted;
  if (route === 'browser' || cache === 'reload' || cache === 'no-store') return cache;
  // A stored copy is younger than the eviction, so the HTTP cache's may be too.
  return stored ? 'no-cache' : 'reload';
}

/** The tries that carry our validators or the app's added headers, best first. */
function attemptsWithHeaders(download: DownloadRequest, extra: HeaderList): Attempt[] {
  const { request, addedHeaders, cors } = download;
  const attempts: Attempt[] = [];
  const safe = withoutPreflight(extra);
  if (safe !== extra) {
    // Or the browser would say `no-cache`, to which Express never answers 304.
    const revalidation: HeaderList = request.headers.has('cache-control')
      ? []
      : [['cache-control', 'max-age=0']];
    attempts.push({ mode: 'same-origin', headers: [...addedHeaders, ...extra, ...revalidation] });
  }

  const base: Attempt = cors ? { mode: 'cors', credentials: 'same-origin' } : {};
  // Browsers drop `Authorization` when a redirect leaves the origin, but would pass on any other.
  const token = addedHeaders.filter(([name]) => name === 'authorization');
  if (token.length < addedHeaders.length) {
    const confined: Attempt = isSameOrigin(download)
      ? { mode: 'same-origin' }
      : { redirect: 'error' };
    attempts.push({ ...base, ...confined, headers: [...addedHeaders, ...safe] });
  }
  if (token.length > 0) attempts.push({ ...base, headers: [...token, ...safe] });
  return attempts;
}

/** `Range` is the only one of our own headers that needs no preflight. */
function withoutPreflight(extra: HeaderList): HeaderList {
  return extra.every(([name]) => name === 'range') ? extra : [];
}

export function isMissing({ status }: Response): boolean {
  return status === 404 || status === 410;
}

function setbackOf(response: Response | undefined): CorsSetback {
  if (!response) return 'failed';
  if (isMissing(response)) return 'missing';
  return response.status >= 500 ? 'server-error' : 'unfit';
}

/** A refusal may only be for want of a cookie. */
function wantsLogin({ status, headers }: Response): boolean {
  const isPage = status === 200 && headers.get('content-type')?.startsWith('text/html');
  return isPage || status === 401 || status === 403;
}

function isOwnUrl(url: string): boolean {
  return url.startsWith(`${location.origin}/`);
}
