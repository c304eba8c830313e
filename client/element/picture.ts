// What the element shows, and whether that is good enough.
import { covers, fitSize, type Size } from '../../common/image/fit.js';
import { boxOf, type LoadOptions } from '../load-request.js';
import type { Hold } from '../memory/image.js';
import { resolveUrl } from '../urls.js';
import type { ImageUrl } from './decoder.js';
import type { Candidate, ParsedSrcset } from './srcset.js';

export interface ShownPicture extends Candidate {
  image: HTMLImageElement;
  natural: Size;
  /** Absent if the `<img>` has the plain URL. */
  hold?: Hold<ImageUrl>;
  /** It is not the candidate that was wanted, because that one could not be had. */
  standsIn?: boolean;
}

export type PictureOptions = LoadOptions & { signal: AbortSignal };

/** A box that takes the image's own ratio rounds it, so a file may fall a little short. */
const SHARP_ENOUGH = 0.98;

export function pictureOf(candidate: Candidate, hold: Hold<ImageUrl>): ShownPicture {
  const { pixels, natural } = hold.image;
  const image = Object.assign(new Image(), { alt: '', src: pixels.image.src });
  return { ...candidate, hold, natural, image };
}

/** Whether the picture is of the best candidate or a denser one, or of the best that could be had. */
export function isGoodCandidate(picture: ShownPicture, [best, ...others]: ParsedSrcset): boolean {
  if (picture.standsIn || picture.url === best.url) return true;
  return others.some(({ url, density }) => url === picture.url && density >= best.density);
}

export function isSharpEnough({ hold, natural }: ShownPicture, options: LoadOptions): boolean {
  // Only a rendition has a sharper form.
  if (!hold?.image.file.natural) return true;
  const { width, height } = fitSize(natural, boxOf(options) ?? {});
  return covers(hold.image.pixels, { width: width * SHARP_ENOUGH, height: height * SHARP_ENOUGH });
}

export function hasHeaders({ headers }: LoadOptions): boolean {
  return [...new Headers(headers)].length > 0;
}

/** Where a plain `<img>` gets the whole of this picture, unless it might get another one there. */
export function plainUrlOf(
  { url, hold, image }: Candidate & Partial<ShownPicture>,
  options: LoadOptions,
): string | undefined {
  const absolute = resolveUrl(url) ?? '';
  const isShownAlready = !!image && (!hold || image.src.startsWith('http'));
  const isOutOfReach = !/^(https?|data|blob):/.test(absolute) || hasHeaders(options);
  return isShownAlready || isOutOfReach || hold?.image.file.noStore ? undefined : absolute;
}
