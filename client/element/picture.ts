// How the element gets something to show, when a plain `load` is not the whole answer.
import { hasCode, isTransient } from '../../common/errors.js';
import { covers, fitSize, type Size } from '../../common/fit.js';
import { SVG } from '../../common/format/svg.js';
import { abortable } from '../../common/time.js';
import { absoluteUrl } from '../control/request.js';
import { imageAt, imageElement, sizeOf } from '../decode/probe.js';
import type { ImageClient, ImageHandle, LoadOptions } from '../index.js';
import { boxOf } from '../load/options.js';
import type { Candidate } from './srcset.js';

export interface Picture extends Candidate {
  natural: Size;
  /** Pixels, unless the host forbids reading them. */
  handle?: ImageHandle;
  /** What shows in their place: then, and for animations and SVG. */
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
export function isGoodCandidate(picture: Picture, best: Candidate, others: Candidate[]): boolean {
  if (picture.standsIn || picture.url === best.url) return true;
  return others.some(({ url, density }) => url === picture.url && density >= best.density);
}

export function isSharpEnough({ handle, image, natural }: Picture, options: LoadOptions): boolean {
  if (!handle || image) return true;
  const needed = fitSize(natural, { ...boxOf(options), upscale: handle.type === SVG });
  return covers(handle.bitmap, {
    width: needed.width * SHARP_ENOUGH,
    height: needed.height * SHARP_ENOUGH,
  });
}

/** The best candidate. If it cannot be reached, the next best that is stored. */
export async function obtain(
  client: ImageClient,
  best: Candidate,
  others: Candidate[],
  options: PictureOptions,
): Promise<Picture> {
  try {
    return await obtainOne(client, best, options);
  } catch (error) {
    if (!isTransient(error)) throw error;
    for (const other of others) {
      if (!(await isStored(client, other, options))) continue;
      const picture = await obtainOne(client, other, { ...options, cache: 'only-if-cached' });
      return { ...picture, standsIn: true };
    }
    throw error;
  }
}

export function isStored(
  client: ImageClient,
  { url }: Candidate,
  options: PictureOptions,
): Promise<boolean> {
  return client.status(url, options).then(
    ({ stored }) => stored,
    () => false,
  );
}

async function obtainOne(
  client: ImageClient,
  candidate: Candidate,
  options: PictureOptions,
): Promise<Picture> {
  try {
    return pictureOf(candidate, await client.load(candidate.url, options));
  } catch (error) {
    // An `<img>` may show what the page may not read, but it cannot send headers.
    if (!hasCode(error, 'cors', 'not-cached') || hasHeaders(options)) throw error;
    const loading = imageAt(client.freshUrl(candidate.url)).catch(() => Promise.reject(error));
    const image = await abortable(loading, options.signal);
    return { ...candidate, image, natural: sizeOf(image) };
  }
}

/** An `<img>` for what a bitmap cannot do: move, or stay sharp under a zoom. */
export async function nativeImage(
  client: ImageClient,
  { url, handle }: Picture,
  options: PictureOptions,
): Promise<HTMLImageElement | undefined> {
  if (!handle?.animated && handle?.type !== SVG) return undefined;
  const { headers, signal, store } = options;
  // Its own URL where that reaches the same stored bytes, as a strict policy allows no other.
  const mayUseUrl =
    absoluteUrl(url).startsWith(`${location.origin}/`) &&
    !hasHeaders(options) &&
    navigator.serviceWorker?.controller;
  const fromBytes = async (): Promise<HTMLImageElement> =>
    imageElement(await client.blob(url, { headers, signal, store }));
  return mayUseUrl ? imageAt(client.freshUrl(url)).catch(fromBytes) : fromBytes();
}

function hasHeaders({ headers }: PictureOptions): boolean {
  return [...new Headers(headers)].length > 0;
}
