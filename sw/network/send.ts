// From a request and its route to a response.
import { isFirefox } from '../../common/engine.js';
import { notCached } from '../../common/errors.js';
import { fetchOrExplain, networkError } from '../../common/http/fetch.js';
import { hangUp } from '../../common/http/transfer.js';
import { withoutFragment } from '../../common/http/url.js';
import { isPersonal, statedLifetime } from '../policy/freshness.js';
import type { HeaderList } from '../policy/headers.js';
import {
  type Attempt,
  type DownloadRequest,
  type Fetch,
  hasForeignReferrer,
  isAsMade,
  isSameOrigin,
  type Sender,
  type Sent,
} from './request.js';

/**
 * Sends a download's request, with the `extra` headers where they cost no preflight. A try that
 * fails gives way to the next, and the last is the request as the page made it.
 */
export async function send(
  download: DownloadRequest,
  extra: HeaderList,
  fetch: Fetch,
  signal: AbortSignal,
): Promise<Sent> {
  const sender = new RequestSender(download, withoutPreflight(extra), fetch, signal);
  for (const attempt of attemptsWithHeaders(download, extra)) {
    const sent = await sender.attempt(attempt);
    if (sent) return sent;
  }
  return download.fetch.send?.(sender) ?? sender.asMade();
}

class RequestSender implements Sender {
  constructor(
    readonly download: DownloadRequest,
    /** Those that go with every try that has none of its own. */
    private readonly headers: HeaderList,
    private readonly fetch: Fetch,
    private readonly signal: AbortSignal,
  ) {}

  async asMade(changes: Attempt = {}): Promise<Sent> {
    const { from, fromHttpCache, request } = this.download.fetch;
    const shown = fromHttpCache && !changes.cache ? await this.#fromHttpCache() : undefined;
    if (shown) return shown;

    const outgoing = this.#isUnchanged(changes) ? request : this.#build(changes);
    // Telling a missing CORS header from a dead network takes requests that a page would not make.
    const sending = from === 'page' ? this.fetch(outgoing) : fetchOrExplain(outgoing, this.fetch);
    return this.#checked(changes, await sending);
  }

  async attempt(changes: Attempt): Promise<Sent | undefined> {
    const response = await this.fetch(this.#build(changes)).catch(() => undefined);
    return response && this.#checked(changes, response);
  }

  /** What the page has just shown. A second request would change a captcha, or count twice. */
  async #fromHttpCache(): Promise<Sent | undefined> {
    const { fetch, route } = this.download;
    // With no worker, a sized URL got the original, and the HTTP cache has it under that URL.
    const { url } = fetch.asked;
    const sent = await this.attempt(
      isSameOrigin(this.download)
        ? { url, mode: 'same-origin', cache: 'only-if-cached' }
        : { url, cache: 'force-cache' },
    );
    if (!sent) throw notCached(url);

    // This could be the last user's, and asking again does no harm to what has a lifetime.
    const { headers } = sent.response;
    const maybeForeign = isPersonal(headers) && !!statedLifetime(headers, Date.now());
    if (route !== 'server' || !maybeForeign) return sent;
    hangUp(sent.response);
    return undefined;
  }

  /**
   * Only the event's own `Request` is the request as made: with any change Chromium drops its
   * client hints. But it cannot be aborted, which is the only way to close an opaque response.
   */
  #isUnchanged(changes: Attempt): boolean {
    const { fetch, route, key } = this.download;
    const { request } = fetch;
    const hasChanges = this.headers.length > 0 || Object.values(changes).some(Boolean);
    if (!isAsMade(fetch) || route !== 'browser' || hasChanges) return false;
    // Firefox leaves the connection open when a body is cancelled.
    const needsSignal = isFirefox() || (request.mode === 'no-cors' && !isSameOrigin(this.download));
    if (!needsSignal) return true;
    const hasHints = Object.keys(key.preferences).some((name) => name !== 'accept');
    return hasHints || hasForeignReferrer(request);
  }

  #build({ url, headers = this.headers, cache, ...init }: Attempt): Request {
    const { request, priority } = this.download.fetch;
    return new Request(withoutFragment(url ?? request.url), {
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
   * the failure before, it was the network, and this answer is not meant for this user.
   */
  #checked(attempt: Attempt, response: Response): Sent {
    const { request, addedHeaders } = this.download.fetch;
    const { type, redirected, ok } = response;
    const complete = addedHeaders.every((header) => attempt.headers?.includes(header));
    if (complete || type === 'opaque' || redirected || (ok && !isSameOrigin(this.download))) {
      return { response, credentials: attempt.credentials ?? request.credentials };
    }
    hangUp(response);
    throw networkError(request.url);
  }
}

function cacheModeFor(
  { route, fetch }: DownloadRequest,
  headers: HeaderList,
  wanted: RequestCache | undefined,
): RequestCache {
  if (wanted === 'only-if-cached' || wanted === 'force-cache' || wanted === 'no-store')
    return wanted;
  if (route === 'server' || headers.some(([name]) => name === 'range')) return 'no-store';
  if (route === 'refresh') return 'reload';
  if (route === 'validate') return wanted ?? 'no-cache';
  return wanted ?? (fetch.fromHttpCache ? 'force-cache' : fetch.cache);
}

/** The tries that carry our validators or the app's added headers, best first. */
function attemptsWithHeaders(download: DownloadRequest, extra: HeaderList): Attempt[] {
  const { request, addedHeaders } = download.fetch;
  const attempts: Attempt[] = [];
  const safe = withoutPreflight(extra);
  if (safe !== extra && !download.fetch.fromHttpCache) {
    // Or the browser would say `no-cache`, to which Express never answers 304.
    const revalidation: HeaderList = request.headers.has('cache-control')
      ? []
      : [['cache-control', 'max-age=0']];
    attempts.push({ mode: 'same-origin', headers: [...addedHeaders, ...extra, ...revalidation] });
  }

  // A no-cors request could not carry them.
  const base: Attempt =
    request.mode === 'no-cors' ? { mode: 'cors', credentials: 'same-origin' } : {};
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
