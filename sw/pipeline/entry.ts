import type { Outcome } from '../network/download.js';
import { isSameOrigin } from '../network/request.js';
import { freshnessOf, isPersonal } from '../policy/freshness.js';
import { storableHeaders, updatedHeaders } from '../policy/headers.js';
import { entryId, opaqueId, varyOf } from '../policy/keys.js';
import type { Route } from '../policy/who-answers.js';
import type { Entry } from '../store/store.js';
import type { CacheRequest } from './request.js';

interface EntryContext {
  route: Route;
  /** What the request found in the store. */
  old: Entry | undefined;
  defaultMaxAgeSeconds: number;
}

/** The record for what a download brought. `undefined` if that is no image. */
export function entryFor(
  request: CacheRequest,
  outcome: Outcome,
  { route, old, defaultMaxAgeSeconds }: EntryContext,
): Entry | undefined {
  const { key, pin, shown } = request;
  const { response } = outcome;
  const now = Date.now();
  const confirmed = outcome.kind === 'unchanged' ? old : undefined;
  const headers = confirmed
    ? updatedHeaders(confirmed.headers, response.headers)
    : response.headers;
  const maybeCached = route === 'browser' || shown;

  const fromResponse = {
    ...freshnessOf(headers, { now, defaultSeconds: defaultMaxAgeSeconds, maybeCached }),
    headers: storableHeaders(headers, [...request.addedHeaders, ...request.request.headers]),
    redirected: response.redirected,
    personal: isPersonal(headers, response.type === 'cors' && outcome.withCookies),
    family: key.family,
    pins: pin ? [pin] : [],
    // What the HTTP cache gave the page may be from before an eviction or a sign-in.
    doubtedUntil: shown && route !== 'browser' ? now + 1 : undefined,
  };
  if (confirmed) return { ...confirmed, ...fromResponse };
  if (outcome.kind !== 'image' && outcome.kind !== 'opaque') return undefined;

  const image = outcome.kind === 'image' ? outcome : undefined;
  const vary = varyOf(headers, response.type);
  return {
    ...fromResponse,
    id: image ? entryId(key, vary) : opaqueId(key),
    partition: key.partition ?? null,
    vary,
    version: outcome.version,
    type: image?.type ?? '',
    length: image?.bytes.byteLength ?? 0,
    status: response.status || undefined,
    // Not by the response's type alone, which a plugin loses when it makes a response of its own.
    sameOrigin: isSameOrigin(request) && response.type !== 'cors',
    opaque: !image,
    original: request.keep === 'original' || !image,
    renditions: [],
    usedAt: now,
  };
}
