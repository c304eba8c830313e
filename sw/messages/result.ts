// From the pipeline's answer to the result of a `get` call.
import { ImageCacheError } from '../../common/errors.js';
import { sniff } from '../../common/format/sniff.js';
import { corsError } from '../../common/http/fetch.js';
import { fitSize } from '../../common/image/fit.js';
import type { GetResult } from '../../common/messages/protocol.js';
import { abandon } from '../network/download.js';
import type { CopyAnswer, NetworkAnswer, Saved } from '../pipeline/answer.js';
import type { CacheRequest } from '../pipeline/request.js';
import { mayWrite } from '../pipeline/save.js';
import { statedLifetime } from '../policy/freshness.js';
import type { Entry, Hit } from '../store/store.js';

/** A document never asks again for an image that it shows. Pixels in memory come close to that. */
const UNSTATED_PIXEL_LIFETIME_MS = 86_400_000;

export function copyResult(request: CacheRequest, answer: CopyAnswer): GetResult {
  const { entry, rendition, download } = answer;
  const from = download && !download.confirms ? 'network' : 'disk';
  const bytes = answer.body instanceof ArrayBuffer ? answer.body : undefined;
  const result = { ...describe(request, entry), from, bytes, noStore: download?.noStore } as const;
  if (!request.sized) return { ...result, natural: rendition && entry.natural };

  // To the page, a sized URL is an image of its own, which has no renditions.
  if (!bytes || !rendition) return { ...result, entryId: undefined };
  const type = sniff(new Uint8Array(bytes))?.type ?? entry.type;
  return { ...result, entryId: undefined, type, length: bytes.byteLength };
}

export function previewResult(request: CacheRequest, { entry, rendition, body }: Hit): GetResult {
  const original = rendition && entry.natural;
  // To the page, a sized URL is an image of its own.
  const natural = original && request.box ? fitSize(original, request.box) : original;
  return { ...describe(request, entry), from: 'disk', bytes: body as ArrayBuffer, natural };
}

/** `soon` gives the write's result unless storage is slow. */
export async function networkResult(
  request: CacheRequest,
  { outcome, entry, confirms, noStore, saved }: NetworkAnswer,
  soon: (saved: Promise<Saved>) => Saved | Promise<Saved | undefined>,
): Promise<GetResult> {
  const { url } = request.request;
  abandon(outcome);
  if (outcome.kind === 'unusable') throw outcome.error;
  if (request.want === 'stored') {
    const { entry: stored, error } = await saved;
    if (stored && mayWrite(request)) return { ...describe(request, stored), from: 'network' };
    throw notStored(url, error);
  }
  if (outcome.kind !== 'image' || !entry) throw corsError(url);

  const stored = (await soon(saved))?.entry;
  return {
    ...describe(request, entry),
    from: confirms ? 'disk' : 'network',
    entryId: request.sized ? undefined : stored?.id,
    noStore,
    // A copy, since it is transferred and others share this download.
    bytes: request.want === 'bytes' ? outcome.bytes.slice(0) : undefined,
  };
}

export function notStored(url: string, error?: ImageCacheError): ImageCacheError {
  if (error) return new ImageCacheError(error.code, error.message, { url, cause: error.cause });
  const message =
    'The image was not stored: it was evicted meanwhile, the partition changed, or storage was busy. Prefetch it again.';
  return new ImageCacheError('not-cached', message, { url });
}

function describe({ key }: CacheRequest, entry: Entry): Omit<GetResult, 'from'> {
  const { id, version, type, length, opaque } = entry;
  const unchecked = opaque || undefined;
  return {
    key: key.url,
    entryId: id,
    version,
    type,
    length,
    freshUntil: pixelsFreshUntil(entry),
    unchecked,
    dynamic: isDynamic(entry) || undefined,
  };
}

function isDynamic({ headers, lifetimeSeconds }: Entry): boolean {
  return !lifetimeSeconds && !headers.some(([name]) => name === 'etag' || name === 'last-modified');
}

function pixelsFreshUntil({ headers, lifetimeSeconds, freshUntil, receivedAt }: Entry): number {
  const unstated =
    !lifetimeSeconds && statedLifetime(new Headers(headers), receivedAt) === undefined;
  return unstated ? Date.now() + UNSTATED_PIXEL_LIFETIME_MS : freshUntil;
}
