import { isHttp, withoutFragment } from '../../common/http/url.js';
import type { Size } from '../../common/image/fit.js';
import { parseSrcset } from '../../common/image/srcset.js';
import { resolveUrl } from '../link/request.js';

/** The fragments that `freshUrl` adds. */
const FRESH_MARK = /#\d+(?=[\s,]|$)/g;

/** An image may be new at every request. Then a reload causes an update, which is ignored this long. */
export const OWN_UPDATE_MS = 2000;

/** Settles when an `<img>` has loaded or failed, and gives which. */
export async function whenSettled(image: HTMLImageElement): Promise<boolean> {
  if (image.complete) return image.naturalWidth > 0;
  return new Promise((resolve) => {
    image.addEventListener('load', () => resolve(true), { once: true });
    image.addEventListener('error', () => resolve(false), { once: true });
  });
}

/** The document's `<img>` elements, by the URL that each shows. */
export function imagesByUrl(): Map<string, HTMLImageElement> {
  const images = new Map<string, HTMLImageElement>();
  for (const image of document.images) {
    const url = withoutFragment(image.currentSrc);
    // The first one made the request, and the others share its answer.
    if (!images.has(url)) images.set(url, image);
  }
  return images;
}

/** See `Tasks.visible`. Chromium has no `currentSrc` until bytes arrive, so it gives each candidate. */
export function awaitedInViewport(): string[] {
  const isInViewport = ({ top, right, bottom, left }: DOMRect): boolean =>
    bottom > 0 && right > 0 && top < innerHeight && left < innerWidth;
  return [...document.images]
    .filter((image) => !image.complete && isInViewport(image.getBoundingClientRect()))
    .flatMap(({ src, srcset }) => [src, ...parseSrcset(srcset).map(({ url }) => url)])
    .flatMap((url) => resolveUrl(url) ?? []);
}

/**
 * The size of an image that the document has loaded by other means, such as CSS, if the browser
 * still has it at hand. This makes no request: a lazy `<img>` outside the document never loads,
 * but it does take an image that is already there.
 */
export function sizeIfAtHand(url: string): Size | undefined {
  const image = new Image();
  image.loading = 'lazy';
  image.src = url;
  const size = { width: image.naturalWidth, height: image.naturalHeight };
  image.removeAttribute('src');
  return size.width > 0 ? size : undefined;
}

/** Hides an element until the result is cancelled, with no change to the markup. */
export function hide(element: Element): Animation {
  const hidden = { visibility: 'hidden' };
  return element.animate([hidden, hidden], { fill: 'forwards' });
}

/** Has an `<img>` ask for its picture again, under the URLs that `rename` gives. */
export function askAgain(image: HTMLImageElement, rename = (url: string): string => url): void {
  for (const each of [...(image.closest('picture')?.querySelectorAll('source') ?? []), image]) {
    if (!each.srcset) continue;
    const entries = parseSrcset(each.srcset);
    each.srcset = entries
      .map(({ url, descriptors }) => [rename(url), ...descriptors].join(' '))
      .join(', ');
  }
  const src = image.getAttribute('src');
  if (src) image.src = rename(src);
}

/** Like the client's, but it keeps a fragment that means something, as in `sprite.svg#view`. */
export function freshUrl(client: { freshUrl(url: string): string }, url: string): string {
  const mayChange = isHttp(resolveUrl(url) ?? '') && !withoutFreshMarks(url).includes('#');
  return mayChange ? client.freshUrl(url) : url;
}

export function withoutFreshMarks(urls: string): string {
  return urls.replace(FRESH_MARK, '');
}
