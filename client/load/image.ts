import type { Picture } from '../../common/changes/change.js';
import type { Decoded } from '../decode/decode.js';
import type { EncodedImage } from './bytes.js';
import type { LoadRequest } from './request.js';

/** An image as the memory tier holds it. */
export interface DecodedImage extends Decoded, Picture {
  readonly from: EncodedImage['from'];
  readonly key: EncodedImage['key'];
  /** Equal for every size of the image. */
  readonly imageKey: string;
  /** The URL that was asked for, which may be a sized one. */
  readonly url: string;
  readonly noStore: boolean;
  readonly dynamic: boolean;
  readonly substitute: boolean;
  /** Settles when its renditions are stored, or will not be. */
  readonly renditionsStored: Promise<void>;
  freshUntil: number;
  /** When the worker was last asked about it, and so last heard that it is in use. */
  checkedAt: number;
  isBeingChecked: boolean;
}

/** It takes nothing from `encoded` that would keep the bytes alive. */
export function decodedImage(
  { imageKey, fetch: { url } }: LoadRequest,
  {
    type,
    from,
    picture,
    key,
    freshUntil,
    noStore,
    dynamic = false,
    substitute = false,
  }: EncodedImage,
  { pixels, natural, animated }: Decoded,
  renditionsStored: Promise<void>,
): DecodedImage {
  return {
    pixels,
    natural,
    animated,
    type,
    from,
    ...picture,
    key,
    imageKey,
    url,
    noStore,
    dynamic,
    substitute,
    renditionsStored,
    freshUntil,
    checkedAt: Date.now(),
    isBeingChecked: false,
  };
}
