import { moment } from '../../common/clock.js';
import { ImageCacheError } from '../../common/errors.js';
import { judge } from '../../common/format/judge.js';
import { parseSizedUrl } from '../../common/image/sized-url.js';
import type { Outcome } from '../network/download.js';
import { isSameOrigin } from '../network/request.js';
import { freshnessOf, isPersonal } from '../policy/freshness.js';
import { storableHeaders, updatedHeaders } from '../policy/headers.js';
import { digest, entryId, opaqueId, varyOf } from '../policy/keys.js';
import type { Route } from '../policy/who-answers.js';
import type { Entry } from '../store/store.js';
import type { CacheRequest } from './request.js';

export interface EntryContext {
  route: Route;
  /** What the request found in the store. */
  old?: Entry | undefined;
  defaultMaxAgeSeconds: number;
}

/** The record for what a download brought. `undefined` if that is no image. */
export function entryFor(
  request: CacheRequest,
  outcome: Outcome,
  { route, old, defaultMaxAgeSeconds }: EntryContext,
): Entry | undefined {
  const { key, owner, fetch, keep } = request;
  const { response, credentials } = outcome;
  const now = Date.now();
  const confirmed = outcome.kind === 'unchanged' ? old : undefined;
  const headers = confirmed
    ? updatedHeaders(confirmed.headers, response.headers)
    : response.headers;
  const maybeCached = route === 'browser' || !!fetch.fromHttpCache;
  const hasValidator = headers.has('etag') || headers.has('last-modified');
  const cameWithSize = !response.redirected && !!parseSizedUrl(response.url).box;

  const fromResponse = {
    ...freshnessOf(headers, { now, defaultSeconds: defaultMaxAgeSeconds, maybeCached }),
    headers: storableHeaders(headers, [...fetch.addedHeaders, ...fetch.request.headers]),
    redirected: response.redirected,
    movedTo: movedTo(response, key.host),
    cachedElsewhere: (hasValidator && (cameWithSize || old?.cachedElsewhere)) || undefined,
    personal: isPersonal(headers, response.type === 'cors' && credentials === 'include'),
    family: key.family,
    pins: [],
    thumbnails: undefined,
    local: undefined,
  };
  if (confirmed) return { ...confirmed, ...fromResponse };
  if (outcome.kind !== 'image' && outcome.kind !== 'opaque') return undefined;

  const image = outcome.kind === 'image' ? outcome : undefined;
  const vary = varyOf(headers, response.type);
  const cookies = key.cookies && (isSameOrigin(request) || credentials === 'include');
  return {
    ...fromResponse,
    id: image ? entryId({ ...key, cookies }, vary) : opaqueId(key.slot),
    partition: owner.partition ?? null,
    vary,
    version: outcome.version,
    responseId: image ? undefined : outcome.version,
    type: image?.type ?? '',
    length: image?.bytes.byteLength ?? 0,
    status: response.status || undefined,
    // Not by the response's type alone, which a plugin loses when it makes a response of its own.
    sameOrigin: isSameOrigin(request) && response.type !== 'cors',
    opaque: !image,
    original: keep.form === 'original' || !image,
    renditions: [],
    usedAt: now,
  };
}

/** The record for bytes that no download has brought. It rejects if they are not a whole image. */
export async function entryOfBytes(request: CacheRequest, bytes: ArrayBuffer): Promise<Entry> {
  const { url, credentials } = request.fetch.request;
  const response = new Response(null, { headers: { 'content-length': `${bytes.byteLength}` } });
  const format = judge(url, new Uint8Array(bytes), response);
  if (format instanceof ImageCacheError) throw format;
  const { type } = format;
  response.headers.set('content-type', type);
  const outcome = {
    kind: 'image',
    response,
    credentials,
    bytes,
    type,
    version: await digest(bytes),
  } as const;
  const entry = entryFor(request, outcome, { route: 'server', defaultMaxAgeSeconds: 0 }) as Entry;
  return { ...entry, original: true, requestedAt: moment() };
}

/** Without the query, which may hold a signature. */
export function movedTo({ redirected, url }: Response, host: string): string | undefined {
  const target = redirected && url ? new URL(url) : undefined;
  return target && target.origin !== host ? target.origin + target.pathname : undefined;
}
