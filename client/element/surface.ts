// The `<img>` that shows a picture. Unlike a canvas, it counts as the Largest Contentful Paint, can
// be dragged and saved, scales smoothly, and takes a fraction of the memory.

import { freshUrl } from '../control/image-elements.js';
import { imageAt, urlFor } from '../decode/probe.js';
import type { ImageClient, ImageHandle } from '../index.js';
import { absoluteUrl } from '../link/request.js';
import { isLocal, type LocalImages } from './local.js';
import {
  hasHeaders,
  isSvgView,
  type Picture,
  type PictureOptions,
  showsWholeFile,
} from './picture.js';

/** `undefined` unless it can be painted in this frame. */
export function imageAtOnce({ handle }: Picture): HTMLImageElement | undefined {
  if (!handle?.src || showsWholeFile(handle)) return undefined;
  const image = Object.assign(new Image(), { alt: '', src: handle.src });
  return image.complete ? image : undefined;
}

/** For a picture that has a handle. It rejects where a Content Security Policy forbids the URL. */
export async function imageLater(
  client: ImageClient,
  picture: Picture,
  options: PictureOptions,
  local?: LocalImages,
): Promise<HTMLImageElement> {
  const handle = picture.handle as ImageHandle;
  if (!showsWholeFile(handle)) return imageAt(await handle.toSrc());

  const { url } = picture;
  const { headers, signal, store } = options;
  const fragment = isSvgView(picture) ? url.slice(url.indexOf('#')) : '';
  const fromBytes = async (): Promise<HTMLImageElement> => {
    const src = await urlFor(await client.blob(url, { headers, signal, store }));
    // The signal aborts when the element lets go of the picture.
    signal.addEventListener('abort', () => URL.revokeObjectURL(src));
    return imageAt(src + fragment);
  };
  const fromUrl = (): Promise<HTMLImageElement> => imageAt(freshUrl(client, url));

  // Its own URL where that reaches the same stored bytes, as a strict policy allows no other.
  const mayUseUrl =
    absoluteUrl(url).startsWith(`${location.origin}/`) &&
    !hasHeaders(options) &&
    navigator.serviceWorker?.controller;
  if (local && isLocal(url)) return fromBytes().catch(() => local.imageOf(url));
  if (!mayUseUrl) return fromBytes();
  // A view's name takes the place of the fragment that makes a URL fresh.
  return fragment ? fromBytes().catch(fromUrl) : fromUrl().catch(fromBytes);
}
