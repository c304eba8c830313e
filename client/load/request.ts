import { imageKey } from '../../common/async/download-queue.js';
import type { Box } from '../../common/image/fit.js';
import { requestFor } from '../control/request.js';
import type { Snapshot } from '../link/connection.js';
import type { FetchRequest } from '../link/request.js';
import { boxOf, type LoadOptions } from './options.js';
import { type ImageSource, resolveSource, type SchemeLoader, type Source } from './sources.js';

/** One load, in the form that the tiers need. */
export interface LoadRequest {
  readonly source: Source;
  /** How to ask the worker for its bytes. */
  readonly fetch: FetchRequest;
  readonly box: Box;
  readonly prefersFile: boolean;
  readonly store: { memory: boolean; original: boolean; rendition: boolean };
  /** Equal for every size of the image. */
  readonly imageKey: string;
  /** Names this size in the memory tier. */
  readonly bitmapKey: string;
  /**
   * Set when the load is part of a prefetch. That is for the disk's sake, so it does not look in
   * memory, and it says what the prefetch must wait for once the bitmap is released.
   */
  readonly prefetch?: { asked: Promise<Snapshot>; waitUntil(work: Promise<void>): void };
}

export function loadRequestFor(
  from: ImageSource,
  options: Omit<LoadOptions, 'onProgress'>,
  loaders: Record<string, SchemeLoader>,
): LoadRequest {
  const source = resolveSource(from, loaders);
  const fetch = requestFor(source.name, options);
  const box = boxOf(options);
  const { memory = true, original = true, rendition = true } = options.store ?? {};
  return {
    source,
    fetch,
    box,
    prefersFile: options.prefer === 'src' && 'document' in globalThis,
    store: { memory, original, rendition },
    imageKey: imageKey(fetch),
    bitmapKey: JSON.stringify([fetch.url, fetch.headers, fetch.credentials, box]),
  };
}

/** Loads share their work if they want the same bitmap, got and kept in the same way. */
export function pendingKey({ bitmapKey, fetch, store }: LoadRequest): string {
  return bitmapKey + JSON.stringify([fetch.cache, store]);
}
