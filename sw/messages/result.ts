// From the pipeline's answer to the result of a `get` call.

import { ImageCacheError } from '../../common/errors.js';
import { sniff } from '../../common/format/sniff.js';
import { corsError } from '../../common/http/fetch.js';
import { fitSize } from '../../common/image/fit.js';
import type { GetResult } from '../../common/messages/protocol.js';
import { abandon } from '../network/download.js';
import type { CopyAnswer, NetworkAnswer } from '../pipeline/answer.js';
import type { CacheRequest } from '../pipeline/request.js';
import { statedLifetime } from '../policy/freshness.js';
import { withLifetime } from '../policy/who-answers.js';
import type { Entry, Hit } from '../store/store.js';

/** A document never asks again for an image that it shows. Pixels in memory come close to that. */
const UNSTATED_PIXEL_LIFETIME_MS = 86_400_000;

export function copyResult(request: CacheRequest, answer: CopyAnswer): GetResult {
  const { entry, rendition, via, noStore, isSubstitute } = answer;
  const from = via === 'miss' ? 'network' : 'disk';
  const bytes = answer.body instanceof ArrayBuffer ? answer.body : undefined;
  const substitute = isSubstitute || undefined;
  const result = { ...describe(request, entry), from, bytes, noStore, substitute } as const;
  if (!bytes || !rendition) return result;
  const type = sniff(new Uint8Array(bytes))?.type ?? entry.type;
  return isSizedUrl(request)
    ? { ...result, type, length: bytes.byteLength }
    : { ...result, natural: entry.natural, renditionType: type };
}

/** To the page, a sized URL is an image of its own, which has no renditions. */
function isSizedUrl({ fetch }: CacheRequest): boolean {
  return fetch.asked !== fetch.request;
}

export function previewResult(request: CacheRequest, { entry, rendition, body }: Hit): GetResult {
  const original = rendition && entry.natural;
  // To the page, a sized URL is an image of its own.
  const natural = original && request.size ? fitSize(original, request.size.box) : original;
  return { ...describe(request, entry), from: 'disk', bytes: body as ArrayBuffer, natural };
}

/** `undefined` if it was to be stored, and the store has kept what it had instead. */
export async function networkResult(
  request: CacheRequest,
  { outcome, entry, via, noStore, saved, savedSoon }: NetworkAnswer,
): Promise<GetResult | undefined> {
  const { url } = request.fetch.request;
  abandon(outcome);
  if (outcome.kind === 'unusable') throw outcome.error;
  if (request.intent.mustStore) {
    const { entry: stored, error } = await saved;
    if (error) throw failedWrite(request, error);
    return stored && { ...describe(request, stored), from: 'network' };
  }
  if (outcome.kind !== 'image' || !entry) throw corsError(url);

  const { entry: stored } = await savedSoon();
  return {
    ...describe(request, stored?.version === entry.version ? stored : { ...entry, id: '' }),
    from: via === 'miss' ? 'network' : 'disk',
    noStore,
    // A copy, since it is transferred and others share this download.
    bytes: request.intent.needsBytes ? outcome.bytes.slice(0) : undefined,
  };
}

/** An error may be shared by all who joined a download, under whichever URL. */
export function failedWrite(request: CacheRequest, error: ImageCacheError): ImageCacheError {
  return new ImageCacheError(error.code, error.message, {
    ...error,
    cause: error.cause,
    url: request.fetch.request.url,
  });
}

function describe(request: CacheRequest, entry: Entry): Omit<GetResult, 'from'> {
  const { key, maxAgeSeconds } = request;
  const { id, version, type, length, opaque } = entry;
  const unchecked = opaque || undefined;
  return {
    key: key.url,
    source: key.family?.source,
    entryId: (!isSizedUrl(request) && id) || undefined,
    version,
    type,
    length,
    freshUntil: pixelsFreshUntil(withLifetime(entry, maxAgeSeconds)),
    unchecked,
    dynamic: (maxAgeSeconds === undefined && isDynamic(entry)) || undefined,
  };
}

function isDynamic({ headers, lifetimeSeconds, local }: Entry): boolean {
  return (
    !local &&
    !lifetimeSeconds &&
    !headers.some(([name]) => name === 'etag' || name === 'last-modified')
  );
}

function pixelsFreshUntil(entry: Entry): number {
  const { headers, lifetimeSeconds, freshUntil, receivedAt, hasAppsLifetime } = entry;
  const unstated =
    !hasAppsLifetime &&
    !lifetimeSeconds &&
    statedLifetime(new Headers(headers), receivedAt) === undefined;
  return unstated ? Date.now() + UNSTATED_PIXEL_LIFETIME_MS : freshUntil;
}
