// What a server's answer means for the store, and for the pages.
import { ImageCacheError, noRoom } from '../common/errors.js';
import { entryFor } from './entries.js';
import { forbidsStoring } from './freshness.js';
import type { Outcome } from './network/download.js';
import type { Previous } from './network/downloads.js';
import { putOpaque, sweepResponses } from './store/opaque.js';
import { put } from './store/put.js';
import { removeVersion } from './store/remove.js';
import type { Entry } from './store/schema.js';
import type { Store } from './store/store.js';
import type { Trip } from './trip.js';

/** The entry as it now stands on disk, or why there is none. Neither: nothing was to be written. */
export interface Saved {
  entry?: Entry;
  error?: ImageCacheError;
}

/** An opaque body cannot be measured, so time is the only way to tell one that never ends. */
const MAX_OPAQUE_MS = 120_000;

const hadOpaque = new Set<Store>();

export function save(trip: Trip, previous: Previous, outcome: Outcome): Promise<Saved> {
  return write(trip, previous, outcome).then(
    (entry) => ({ entry }),
    (error) => ({ error }),
  );
}

/** For one who joined a download and may want more kept than its starter did. */
export async function saveAlso(
  trip: Trip,
  previous: Previous,
  outcome: Outcome,
  first: Promise<Saved>,
): Promise<Saved> {
  if (outcome.kind !== 'opaque') {
    const { entry, error } = await first;
    const pinned = !trip.pin || entry?.pins.includes(trip.pin);
    const enough = entry && pinned && (entry.original || trip.keep !== 'original');
    if (error || enough || outcome.kind !== 'image') return first;
  }
  return save(trip, previous, outcome);
}

async function write(
  trip: Trip,
  { entry: old, revalidate }: Previous,
  outcome: Outcome,
): Promise<Entry | undefined> {
  const { config, store, mayWrite } = trip;
  const { url } = trip.request;
  if (!mayWrite()) return undefined;
  const announce = (type: 'update' | 'gone', oldVersion: string): void =>
    trip.pages.tell({ change: { type, url, key: trip.key.url, oldVersion } });
  const dropOld = async (type: 'update' | 'gone'): Promise<void> => {
    if (old && (await removeVersion(store, old))) announce(type, old.version);
  };

  if (outcome.kind === 'unusable') {
    const { code, status } = outcome.error;
    if (status === 404 || status === 410) await dropOld('gone');
    if (code === 'too-large' && !old?.pins.length) await dropOld('update');
    return undefined;
  }

  const entry = entryFor(trip, outcome);
  if (outcome.kind === 'opaque') {
    if (!hadOpaque.has(store)) {
      hadOpaque.add(store);
      sweepResponses(store).catch(() => {});
      console.warn(
        `offline-image-cache: images from ${new URL(url).origin} are opaque, so few are stored, for offline use only. If the host sends Access-Control-Allow-Origin, add it to corsOrigins.`,
      );
    }
    const timer = setTimeout(outcome.abort, MAX_OPAQUE_MS);
    const copy = outcome.response.clone();
    return putOpaque(store, { entry, mayWrite }, copy).finally(() => clearTimeout(timer));
  }
  if (forbidsStoring(outcome.head.headers, config.storeNoStore)) {
    await dropOld('update');
    const message = 'The server forbids storing this image. See the storeNoStore option.';
    throw new ImageCacheError('not-cached', message, { url });
  }

  const { stored, replaced, tooBig } = await put(store, {
    entry,
    bytes: outcome.kind === 'image' ? outcome.bytes : undefined,
    old,
    revalidate,
    mayWrite,
  });
  if (replaced) announce('update', replaced);
  if (tooBig) throw noRoom('the disk limits', url);
  return stored;
}
