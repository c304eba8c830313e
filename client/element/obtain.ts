// How the element gets something to show, when a plain `load` is not the whole answer.

import { abortable } from '../../common/async/time.js';
import { hasCode, isTransient } from '../../common/errors.js';
import { isHttp, isOwnUrl } from '../../common/http/url.js';
import { freshUrl } from '../control/image-elements.js';
import { imageAt, sizeOf } from '../decode/probe.js';
import type { ImageClient, ImageHandle } from '../index.js';
import { resolveUrl } from '../link/request.js';
import { isLocal, type LocalImages } from './local.js';
import { hasHeaders, isSvgView, type Picture, type PictureOptions, pictureOf } from './picture.js';
import type { Candidate, Candidates } from './srcset.js';
import { imageLater } from './surface.js';

/** The best candidate. If it cannot be reached, the next best that is stored. */
export async function obtain(
  client: ImageClient,
  [best, ...others]: Candidates,
  options: PictureOptions,
  local: LocalImages,
): Promise<Picture> {
  try {
    return await obtainOne(client, best, options);
  } catch (error) {
    if (isLocal(best.url) && !hasCode(error, 'too-large')) {
      const image = await local.imageOf(best.url).catch(() => Promise.reject(error));
      return { ...best, image, natural: sizeOf(image) };
    }
    if (!isTransient(error)) throw error;
    for (const other of others) {
      if (!(await isStored(client, other, options))) continue;
      const picture = await obtainOne(client, other, { ...options, cache: 'only-if-cached' });
      return { ...picture, standsIn: true };
    }
    throw error;
  }
}

export function peek(
  client: ImageClient,
  candidate: Candidate,
  options: PictureOptions,
): Picture | undefined {
  try {
    return showable(candidate, client.peek(candidate.url, options));
  } catch (error) {
    // The client has no loader for its scheme, but an `<img>` may need none.
    if (isLocal(candidate.url)) return undefined;
    throw error;
  }
}

/** Any size of any candidate that is in memory. */
export function peekPreview(
  client: ImageClient,
  candidates: Candidates,
  options: PictureOptions,
): Picture | undefined {
  for (const candidate of candidates.filter(mayPreview)) {
    const picture = showable(candidate, client.peekPreview(candidate.url, options));
    if (picture) return picture;
  }
  return undefined;
}

/** The same, or on disk. */
export async function preview(
  client: ImageClient,
  candidates: Candidates,
  options: PictureOptions,
): Promise<Picture | undefined> {
  for (const candidate of candidates.filter(mayPreview)) {
    const picture = showable(candidate, await client.preview(candidate.url, options));
    if (picture) return picture;
  }
  return undefined;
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

/** A preview gives the element its size, and must not fail a load that could do without it. */
function mayPreview({ url, isLastResort }: Candidate): boolean {
  return !isLastResort && isHttp(resolveUrl(url) ?? '');
}

/** The picture, if it can show with nothing more to load. */
function showable(candidate: Candidate, handle: ImageHandle | undefined): Picture | undefined {
  const picture = handle && pictureOf(candidate, handle);
  if (!picture || !isSvgView(picture)) return picture;
  handle.release();
  return undefined;
}

async function obtainOne(
  client: ImageClient,
  candidate: Candidate,
  options: PictureOptions,
): Promise<Picture> {
  let handle: ImageHandle | undefined;
  try {
    handle = await client.load(candidate.url, options);
    const picture = pictureOf(candidate, handle);
    if (!isSvgView(picture)) return picture;
    const image = await imageLater(client, picture, options);
    return { ...picture, image, natural: sizeOf(image) };
  } catch (error) {
    handle?.release();
    // An `<img>` may show what the page may not read, but it cannot send headers.
    // Offline, nothing tells that another origin has no CORS, but the browser may have its picture.
    const mayBeOpaque = hasCode(error, 'network') && !isOwnUrl(resolveUrl(candidate.url) ?? '');
    if (!(mayBeOpaque || hasCode(error, 'cors', 'not-cached')) || hasHeaders(options)) throw error;
    const loading = imageAt(freshUrl(client, candidate.url)).catch(() => Promise.reject(error));
    const image = await abortable(loading, options.signal);
    return { ...candidate, image, natural: sizeOf(image) };
  }
}
