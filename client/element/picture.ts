// What the element shows, and whether that is good enough.

import type { Reason } from '../../common/changes/change.js';
import { SVG } from '../../common/format/svg.js';
import { covers, fitSize, type Size } from '../../common/image/fit.js';
import type { ImageHandle, LoadOptions } from '../index.js';
import { resolveUrl } from '../link/request.js';
import { boxOf } from '../load/options.js';
import type { Candidate, Candidates } from './srcset.js';

export interface Picture extends Candidate {
  natural: Size;
  /** Pixels, unless the host forbids reading them. */
  handle?: ImageHandle;
  /** What shows. Until it is there, a canvas shows the handle's bitmap. */
  image?: HTMLImageElement;
  /** It is not the candidate that was wanted, because that one could not be had. */
  standsIn?: boolean;
}

export type PictureOptions = LoadOptions & { signal: AbortSignal };

/** A box that takes the image's own ratio rounds it, so a bitmap may fall a little short. */
const SHARP_ENOUGH = 0.98;

export function pictureOf(candidate: Candidate, handle: ImageHandle): Picture {
  return {
    ...candidate,
    handle,
    natural: { width: handle.naturalWidth, height: handle.naturalHeight },
  };
}

/** Whether the picture is of the best candidate or a denser one, or of the best that could be had. */
export function isGoodCandidate(picture: Picture, [best, ...others]: Candidates): boolean {
  if (picture.standsIn || picture.url === best.url) return true;
  return others.some(({ url, density }) => url === picture.url && density >= best.density);
}

export function isSharpEnough({ handle, image, natural }: Picture, options: LoadOptions): boolean {
  if (!handle || (image && showsWholeFile(handle))) return true;
  const needed = fitSize(natural, { ...boxOf(options), upscale: handle.type === SVG });
  return covers(handle, {
    width: needed.width * SHARP_ENOUGH,
    height: needed.height * SHARP_ENOUGH,
  });
}

/** A copy at one size could not move, or stay sharp under a zoom. */
export function showsWholeFile({ animated, type }: ImageHandle): boolean {
  return animated || type === SVG;
}

/** Whether it is a part of an SVG file, as in `sprite.svg#view`. A bitmap shows the whole. */
export function isSvgView({ url, handle }: Picture): boolean {
  return handle?.type === SVG && url.includes('#');
}

export function hasHeaders({ headers }: LoadOptions): boolean {
  return [...new Headers(headers)].length > 0;
}

/** Where a plain `<img>` gets the whole of this picture, unless it might get another one there. */
export function plainUrlOf(
  { url, handle, image }: Candidate & Partial<Picture>,
  options: LoadOptions,
): string | undefined {
  const absolute = resolveUrl(url) ?? '';
  const isShownAlready = !!image && (!handle || image.src.startsWith('http'));
  const isOutOfReach = !/^(https?|data|blob):/.test(absolute) || hasHeaders(options);
  return isShownAlready || isOutOfReach || handle?.noStore ? undefined : absolute;
}

/** Whether the old picture may go on showing after a change, until the new one is ready. */
export function keepsPicture(reason: Reason): boolean {
  return reason === 'update' || reason === 'put' || reason === 'invalidate';
}
