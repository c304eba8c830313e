import type { Fetcher } from '../control/fetcher.js';
import type { PrefetchProgress, StoreImage } from '../control/prefetch.js';
import type { Loader } from './loader.js';
import type { LoadOptions } from './options.js';
import { loadRequestFor } from './request.js';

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
  fetcher: Fetcher,
  options: PrefetchOptions,
): StoreImage {
  return async (request, job, asked) => {
    const load = loadRequestFor(request.url, options, {});
    // With no original, the box says which renditions to keep.
    const wanted = load.store.original ? request : { ...request, box: load.box };
    const stored = await fetcher.store(wanted, job, asked);
    // An unchecked copy can serve an `<img>`, but has no bytes to decode.
    if (!options.decode || stored.unchecked) return stored;

    const remaining: Promise<void>[] = [];
    const prefetch = { asked, waitUntil: (work: Promise<void>) => remaining.push(work) };
    const fetch = { ...load.fetch, cache: 'only-if-cached' } as const;
    (await loader.load({ ...load, fetch, prefetch }, job)).release();
    await Promise.all(remaining);
    return stored;
  };
}
