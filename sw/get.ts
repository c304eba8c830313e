// The `get` call: from a client's arguments to the pipeline's terms, and back.
import { ImageCacheError, noRoom } from '../common/errors.js';
import { corsError, DEFAULT_TIMEOUT_MS, IMAGE_ACCEPT } from '../common/http.js';
import type { GetArgs, GetResult, ImageRequest } from '../common/messages.js';
import { entryFor } from './entries.js';
import { forbidsStoring } from './freshness.js';
import { abandon } from './network/download.js';
import { serve } from './pipeline.js';
import type { Saved } from './save.js';
import { pin } from './store/pins.js';
import type { Entry } from './store/schema.js';
import { type Ask, planTrip, type Trip } from './trip.js';

export type Door = Pick<Ask, 'signal' | 'onProgress' | 'send' | 'waitUntil'>;

export function askFor(args: ImageRequest & Partial<GetArgs>, door: Door): Ask {
  const {
    url,
    credentials,
    as,
    want = 'stored',
    cache = 'default',
    keep = 'original',
    download = true,
    timeoutMs = DEFAULT_TIMEOUT_MS,
    box,
    pin,
    priority,
    partition,
  } = args;
  const init: RequestInit = as ? { mode: 'no-cors', credentials: 'include' } : { credentials };
  const request = new Request(url, { ...init, headers: args.headers });
  if (!request.headers.has('accept')) request.headers.set('accept', IMAGE_ACCEPT);
  // The app's `match` should see what it would have seen in a fetch event.
  if (as) Object.defineProperty(request, 'destination', { value: 'image' });
  return {
    ...door,
    request,
    want,
    cache,
    keep,
    download,
    timeoutMs,
    box,
    pin,
    priority,
    partition,
    byBrowser: false,
    shown: as === 'shown',
  };
}

export async function get(trip: Trip): Promise<GetResult | undefined> {
  const { url } = trip.request;
  const answer = await serve(trip);
  if (!answer) return undefined;
  const describe = (entry: Entry, from: GetResult['from']): GetResult => {
    const { id, version, type, length, freshUntil } = entry;
    return { key: trip.key.url, entryId: id, version, type, length, freshUntil, from };
  };

  if ('entry' in answer) {
    const { entry, body, rendition } = answer;
    if (trip.pin) {
      const { stored, tooBig } = await pin(trip.store, entry.id, trip.pin);
      if (tooBig) throw noRoom('the disk limits', url);
      // It was evicted since the read.
      if (!stored) return get(await planTrip(trip, trip));
    }
    const natural = rendition && entry.natural;
    return { ...describe(entry, 'disk'), bytes: body as ArrayBuffer, natural };
  }

  const { outcome, saved } = answer;
  abandon(answer);
  if (outcome.kind === 'unusable') throw outcome.error;
  if (trip.want === 'stored') return describe(await stored(trip, saved), 'network');
  if (outcome.kind !== 'image') throw corsError(url);
  return {
    ...describe(entryFor(trip, outcome), 'network'),
    entryId: (await trip.store.soon(saved))?.entry?.id,
    noStore: forbidsStoring(outcome.head.headers, trip.config.storeNoStore),
    // A copy, since it is transferred and others share this download.
    bytes: trip.want === 'bytes' ? outcome.bytes.slice(0) : undefined,
  };
}

async function stored(trip: Trip, saved: Promise<Saved>): Promise<Entry> {
  const { url } = trip.request;
  const { entry, error } = await saved;
  if (entry && trip.mayWrite()) return entry;
  if (error) throw new ImageCacheError(error.code, error.message, { url, cause: error.cause });
  const message = 'It was evicted, the partition changed or storage was busy. Prefetch it again.';
  throw new ImageCacheError('not-cached', message, { url });
}
