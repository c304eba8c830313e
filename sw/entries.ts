import { freshnessOf } from './freshness.js';
import { entryId, opaqueId, varyOf } from './keys.js';
import type { Outcome } from './network/download.js';
import type { Entry } from './store/schema.js';
import type { Trip } from './trip.js';

/** These describe one connection or one encoding, not the image. */
const TRANSIENT = /^(connection|keep-alive|transfer-encoding|content-(encoding|length|range))$/;

export function lastingHeaders(headers: Headers): [string, string][] {
  return [...headers].filter(([name]) => !TRANSIENT.test(name));
}

/**
 * The headers to answer a request with. Browsers share a fresh image's pixels between documents
 * without asking the worker, which would undo partitions and evictions, so they are told not to.
 */
export function headersFor(
  { destination }: Request,
  lasting: [string, string][],
  length?: number,
): [string, string][] {
  const image = destination === 'image';
  const headers = lasting.filter(([name]) => !image || name !== 'cache-control');
  if (image) headers.push(['cache-control', 'no-store']);
  if (length) headers.push(['content-length', `${length}`]);
  return headers;
}

/** The record for what a download brought. */
export function entryFor(trip: Trip, outcome: Exclude<Outcome, { kind: 'unusable' }>): Entry {
  const { key } = trip;
  const now = Date.now();
  const head = outcome.kind === 'opaque' ? outcome.response : outcome.head;

  // A 304 updates the stored headers (RFC 9111 §3.2).
  const headers = new Headers(outcome.kind === 'unchanged' ? outcome.entry.headers : []);
  for (const name of ['age', 'date']) headers.delete(name);
  for (const [name, value] of lastingHeaders(head.headers)) {
    if (!(name === 'content-type' && headers.has(name))) headers.set(name, value);
  }
  const freshness = freshnessOf(headers, now, trip.config.defaultMaxAgeSeconds);
  // Some servers echo a request's credentials.
  for (const [name] of [...trip.added, ...trip.request.headers]) {
    if (!/^(cache-control|content-type)$/.test(name)) headers.delete(name);
  }
  if (outcome.kind === 'unchanged')
    return { ...outcome.entry, ...freshness, headers: [...headers] };

  const vary = varyOf(headers);
  const image = outcome.kind === 'image' ? outcome : undefined;
  return {
    id: image ? entryId(key, vary) : opaqueId(key),
    partition: key.partition ?? null,
    vary,
    version: image?.version ?? crypto.randomUUID(),
    type: image?.type ?? '',
    length: image?.bytes.byteLength ?? 0,
    headers: [...headers],
    sameOrigin: head.type === 'basic',
    opaque: !image,
    original: trip.keep === 'original',
    renditions: [],
    pins: trip.pin ? [trip.pin] : [],
    usedAt: now,
    ...freshness,
  };
}
