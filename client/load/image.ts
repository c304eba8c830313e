import type { Decoded } from '../decode/decode.js';
import type { Provenance } from '../link/changes.js';
import type { EncodedImage } from './bytes.js';
import type { LoadRequest } from './request.js';

/** A bitmap as the memory tier holds it. */
export interface DecodedImage extends Decoded {
  readonly from: EncodedImage['from'];
  readonly provenance: Provenance;
  /** Equal for every size of the image. */
  readonly imageKey: string;
  /** Settles when its renditions are stored, or will not be. */
  readonly renditionsStored: Promise<void>;
  freshUntil: number;
  /** When the worker was last asked about it, and so last heard that it is in use. */
  checkedAt: number;
  isBeingChecked: boolean;
}

/** It takes nothing from `encoded` that would keep the bytes alive. */
export function decodedImage(
  { imageKey }: LoadRequest,
  { type, from, provenance, freshUntil }: EncodedImage,
  { bitmap, natural, animated }: Decoded,
  renditionsStored: Promise<void>,
): DecodedImage {
  return {
    bitmap,
    natural,
    animated,
    type,
    from,
    provenance,
    imageKey,
    renditionsStored,
    freshUntil,
    checkedAt: Date.now(),
    isBeingChecked: false,
  };
}
