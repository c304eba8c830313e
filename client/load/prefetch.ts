import type { Fetcher } from '../control/fetcher.js';
import type { PrefetchProgress, StoreImage } from '../control/prefetch.js';
import type { Connection } from '../link/connection.js';
import type { Loader } from './loader.js';
import type { LoadOptions } from './options.js';
import { type LoadRequest, loadRequestFor } from './request.js';

export interface PrefetchOptions extends Omit<LoadOptions, 'onProgress'> {
  /** Adds the images to this named set, which is never evicted to make room. */
  pin?: string;
  /** Also decodes them, at the size that the other options give. */
  decode?: boolean;
  /** Asks the browser never to clear this origin's storage by itself. */
  persist?: boolean;
  onProgress?: (progress: PrefetchProgress) => void;
}

/** How a client prefetches one image. Unlike a control, it can decode and make renditions. */
export function storeAndDecode(
  loader: Loader,
  { fetcher, connection }: { fetcher: Fetcher; connection: Connection },
  options: PrefetchOptions,
): StoreImage {
  return async (request, job, asked) => {
    const { decode = false } = options;
    const load = loadRequestFor(request.url, options, {});

    const decodeAndRelease = async (overrides: Partial<LoadRequest>): Promise<void> => {
      const remaining: Promise<void>[] = [];
      const prefetch = { asked, waitUntil: (work: Promise<void>) => remaining.push(work) };
      const handle = await loader.load({ ...load, ...overrides, prefetch }, job);
      handle.release();
      await Promise.all(remaining);
    };
    // With no original, the box says which renditions to keep.
    const wanted = load.store.original ? request : { ...request, box: load.box };
    const made = await connection.older.storeRendition(
      wanted,
      (lookUp) => fetcher.get(lookUp, job, asked),
      () => decodeAndRelease({ store: { ...load.store, memory: decode } }),
    );
    if (made) return made;

    const stored = await fetcher.store(wanted, job, asked);
    // An unchecked copy can serve an `<img>`, but has no bytes to decode.
    if (decode && !stored.unchecked) {
      await decodeAndRelease({ fetch: { ...load.fetch, cache: 'only-if-cached' } });
    }
    return stored;
  };
}
