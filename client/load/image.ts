import type { Decoded } from '../decode/decode.js';
import { originalUrl, type Provenance } from '../link/changes.js';
import type { EncodedImage } from './bytes.js';
import type { LoadRequest } from './request.js';

/** An image as the memory tier holds it. */
export interface DecodedImage extends Decoded {
  readonly from: EncodedImage['from'];
  readonly provenance: Provenance;
  /** Equal for every size of the image. */
  readonly imageKey: string;
  /** The URL that was asked for, which may be a sized one. */
  readonly url: string;
  /** Every name under which it can be evicted. */
  readonly names: readonly string[];
  readonly noStore: boolean;
  readonly dynamic: boolean;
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
  { type, from, provenance, freshUntil, mayKeep, dynamic = false }: EncodedImage,
  { pixels, natural, animated }: Decoded,
  renditionsStored: Promise<void>,
): DecodedImage {
  return {
    pixels,
    natural,
    animated,
    type,
    from,
    provenance,
    imageKey,
    url,
    names: provenance.key ? [originalUrl(url), provenance.key] : [originalUrl(url)],
    noStore: !mayKeep,
    dynamic,
    renditionsStored,
    freshUntil,
    checkedAt: Date.now(),
    isBeingChecked: false,
  };
}
