import type { Box } from '../../common/image/fit.js';
import { parseSizedUrl } from '../../common/image/sized-url.js';
import type { GetResult } from '../../common/messages/protocol.js';
import type { Fetcher } from '../control/fetcher.js';
import type { PrefetchProgress, StoreImage } from '../control/prefetch.js';
import type { FetchRequest } from '../control/request.js';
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
  fetcher: Fetcher,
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
    const findRendition = async (): Promise<GetResult | undefined> => {
      try {
        return await fetcher.get(renditionLookUp(request, load.box), job, asked);
      } catch {
        job.signal.throwIfAborted();
        return undefined;
      }
    };

    // The page makes the rendition that is kept in place of an original, unless the URL is sized.
    if (!load.store.original && !parseSizedUrl(request.url).box) {
      const existing = request.cache === 'reload' ? undefined : await findRendition();
      if (existing) return existing;
      await decodeAndRelease({ store: { ...load.store, memory: decode } });
      const made = await findRendition();
      if (made) return made;
      // Animations and SVG have no renditions, so they are kept whole after all.
    }

    const stored = await fetcher.store(request, job, asked);
    // An unchecked copy can serve an `<img>`, but has no bytes to decode.
    if (decode && !stored.unchecked) {
      await decodeAndRelease({ fetch: { ...load.fetch, cache: 'only-if-cached' } });
    }
    return stored;
  };
}

/** Finds, and pins, an image that is stored at a size that is sharp enough for the box. */
function renditionLookUp(request: FetchRequest, box: Box): FetchRequest {
  return { ...request, want: 'stored', keep: 'original', cache: 'only-if-cached', box };
}
