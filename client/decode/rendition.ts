// Encodes the renditions that `decode` has made, behind a load that has already been answered.
import { pause } from '../../common/async/time.js';
import { encode, type Traits } from '../../common/image/encode.js';

export type RenditionPolicy = false | 'if-costly' | 'always';

/** A rendition that has yet to be encoded. */
export interface Rendition {
  bitmap: ImageBitmap;
  traits: Traits;
}

let lastEncode: Promise<unknown> = Promise.resolve();

/** Encodes one bitmap at a time, each in a task of its own, and closes it. */
export function encodeInTurn(
  { bitmap, traits }: Rendition,
  wantedBytes: number,
): Promise<ArrayBuffer> {
  const bytes = lastEncode
    .then(() => pause(0))
    .then(() => encode(bitmap, traits, wantedBytes))
    .then((blob) => blob.arrayBuffer())
    .finally(() => bitmap.close());
  lastEncode = bytes.catch(() => {});
  return bytes;
}
