// How the element gets something to show.
import { abortable } from '../../common/async/time.js';
import { hasCode, ImageCacheError, isTransient } from '../../common/errors.js';
import { isHttp, isOwnUrl } from '../../common/http/url.js';
import type { ImageClient } from '../index.js';
import { parseLoad } from '../load-request.js';
import { loaderOf } from '../memory/loader.js';
import { imageAt, sizeOf } from '../page/hidden-images.js';
import { freshUrl, withUrls } from '../page/image-elements.js';
import { resolveUrl } from '../urls.js';
import { decoderFor } from './decoder.js';
import { isLocal, type LocalImages } from './local.js';
import { hasHeaders, type PictureOptions, pictureOf, type ShownPicture } from './picture.js';
import type { HostElement } from './presenter.js';
import { type Candidate, mayShowBlobs, type ParsedSrcset } from './srcset.js';

/** The best candidate. If it cannot be reached, the sharpest that is stored. */
export async function obtain(
  element: HostElement,
  [best, ...others]: ParsedSrcset,
  options: PictureOptions,
  local: LocalImages,
): Promise<ShownPicture> {
  try {
    return await obtainOne(element, best, options);
  } catch (error) {
    if (isLocal(best.url) && !hasCode(error, 'too-large')) {
      const image = await local.imageOf(best.url).catch(() => Promise.reject(error));
      return { ...best, image, natural: sizeOf(image) };
    }
    if (!isTransient(error)) throw error;
    for (const other of others) {
      if (!(await isStored(element.client, other, options))) continue;
      const picture = await obtainOne(element, other, { ...options, cache: 'only-if-cached' });
      return { ...picture, standsIn: true };
    }
    throw error;
  }
}

export function peek(
  client: ImageClient,
  candidate: Candidate,
  options: PictureOptions,
): ShownPicture | undefined {
  const { url } = candidate;
  const hold = loaderOf(client).peek(parseLoad(url, options), decoderFor(url));
  return hold && pictureOf(candidate, hold);
}

/** Any size of any candidate that is in memory. */
export function peekPreview(
  client: ImageClient,
  candidates: ParsedSrcset,
  options: PictureOptions,
): ShownPicture | undefined {
  for (const candidate of candidates.filter(mayPreview)) {
    const { url } = candidate;
    const hold = loaderOf(client).peekPreview(parseLoad(url, options), decoderFor(url));
    if (hold) return pictureOf(candidate, hold);
  }
  return undefined;
}

/** The same, or on disk. Never rejects. */
export async function preview(
  element: HostElement,
  candidates: ParsedSrcset,
  options: PictureOptions,
): Promise<ShownPicture | undefined> {
  const { client } = element;
  for (const candidate of (await mayShowBlobs(element)) ? candidates.filter(mayPreview) : []) {
    const call = client.callFor(candidate.url, options);
    const hold = await loaderOf(client)
      .preview(call, decoderFor(candidate.url))
      .catch(() => undefined);
    if (hold) return pictureOf(candidate, hold);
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

async function obtainOne(
  element: HostElement,
  candidate: Candidate,
  options: PictureOptions,
): Promise<ShownPicture> {
  const { client } = element;
  const { url } = candidate;
  if (!(await mayShowBlobs(element))) {
    const message = hasHeaders(options)
      ? "With headers, <cached-image> needs blob: in the img-src of the page's Content Security Policy."
      : 'The image could not be loaded. The browser does not say why.';
    const error = new ImageCacheError(hasHeaders(options) ? 'invalid' : 'network', message, {
      url,
    });
    return fromPlainUrl(client, candidate, options, error);
  }
  try {
    const load = client.run(url, options, (call) => loaderOf(client).load(call, decoderFor(url)));
    return pictureOf(candidate, await load);
  } catch (error) {
    // Offline, nothing tells that another origin has no CORS, but the browser may have its picture.
    const mayBeOpaque = hasCode(error, 'network') && !isOwnUrl(resolveUrl(url) ?? '');
    if (!mayBeOpaque && !hasCode(error, 'cors', 'not-cached')) throw error;
    return fromPlainUrl(client, candidate, options, error);
  }
}

/** An `<img>` may show what the page may not read, but it cannot send headers. */
async function fromPlainUrl(
  client: ImageClient,
  candidate: Candidate,
  options: PictureOptions,
  error: unknown,
): Promise<ShownPicture> {
  if (hasHeaders(options)) throw error;
  const fresh = (url: string): string => freshUrl(client, url);
  const { src = candidate.url, srcset = '', sizes } = candidate.sources ?? {};
  const loading = imageAt(src && fresh(src), { sizes, srcset: withUrls(srcset, fresh) });
  const image = await abortable(
    loading.catch(() => Promise.reject(error)),
    options.signal,
  );
  return { ...candidate, image, natural: sizeOf(image) };
}
