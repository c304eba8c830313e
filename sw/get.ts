// The `get` call: from a client's arguments to the pipeline's terms, and back.
import { ImageCacheError, noRoom } from '../common/errors.js';
import { corsError, DEFAULT_TIMEOUT_MS, IMAGE_ACCEPT } from '../common/http.js';
import type { GetArgs, GetResult, ImageRequest } from '../common/messages.js';
import { withDefaults } from '../common/validate.js';
import { entryFor } from './entries.js';
import { forbidsStoring } from './freshness.js';
import { abandon } from './network/download.js';
import { serve } from './pipeline.js';
import { pin } from './store/pins.js';
import type { Entry } from './store/schema.js';
import { type Ask, planTrip, type Trip } from './trip.js';

export type Door = Pick<Ask, 'signal' | 'onProgress' | 'send' | 'waitUntil'>;

const DEFAULTS = {
  want: 'stored',
  cache: 'default',
  keep: 'original',
  download: true,
  timeoutMs: DEFAULT_TIMEOUT_MS,
} as const;

export function askFor(args: ImageRequest & Partial<GetArgs>, door: Door): Ask {
  const { url, headers, credentials, as } = args;
  const request = new Request(
    url,
    as ? { headers, mode: 'no-cors', credentials: 'include' } : { headers, credentials },
  );
  if (!request.headers.has('accept')) request.headers.set('accept', IMAGE_ACCEPT);
  // The app's `match` should see what it would have seen in a fetch event.
  if (as) Object.defineProperty(request, 'destination', { value: 'image' });
  return { ...withDefaults(DEFAULTS, args), ...door, request, onStream: undefined };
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
  if (trip.want === 'stored') {
    const { entry, error } = await saved;
    if (entry && trip.mayWrite()) return describe(entry, 'network');
    const {
      code = 'not-cached',
      message = 'It was evicted, the partition changed or storage was busy. Prefetch it again.',
      cause,
    } = error ?? {};
    throw new ImageCacheError(code, message, { url, cause });
  }
  if (outcome.kind !== 'image') throw corsError(url);
  return {
    ...describe(entryFor(trip, outcome), 'network'),
    entryId: (await trip.store.soon(saved))?.entry?.id,
    noStore: forbidsStoring(outcome.head.headers, trip.config.storeNoStore),
    // A copy, since it is transferred and others share this download.
    bytes: trip.want === 'bytes' ? outcome.bytes.slice(0) : undefined,
  };
}
