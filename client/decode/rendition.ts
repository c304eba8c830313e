// Encodes the renditions that `decode` has made, behind a load that has already been answered.
import { encode, type Traits } from '../../common/image/encode.js';

export type RenditionPolicy = false | 'if-costly' | 'always';

/** A rendition that has yet to be encoded. */
export interface Rendition {
  bitmap: ImageBitmap;
  traits: Traits;
}

const MAX_IDLE_WAIT_MS = 200;

let lastEncode: Promise<unknown> = Promise.resolve();

/** Encodes one bitmap at a time, when the page has nothing better to do, and closes it. */
export function encodeWhenIdle(
  { bitmap, traits }: Rendition,
  wantedBytes: number,
): Promise<ArrayBuffer> {
  const bytes = lastEncode
    .then(whenIdle)
    .then(() => encode(bitmap, traits, wantedBytes))
    .then((blob) => blob.arrayBuffer())
    .finally(() => bitmap.close());
  lastEncode = bytes.catch(() => {});
  return bytes;
}

function whenIdle(): Promise<unknown> {
  return new Promise((resolve) => {
    // Safari has no idle callbacks.
    if ('requestIdleCallback' in globalThis) {
      requestIdleCallback(resolve, { timeout: MAX_IDLE_WAIT_MS });
    } else {
      setTimeout(resolve);
    }
  });
}
