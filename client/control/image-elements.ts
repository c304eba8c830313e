import { withoutFragment } from '../../common/http/url.js';
import type { Size } from '../../common/image/fit.js';

/** Settles when an `<img>` has loaded or failed. */
export async function whenSettled(image: HTMLImageElement): Promise<void> {
  if (image.complete) return;
  await new Promise((resolve) => {
    image.addEventListener('load', resolve, { once: true });
    image.addEventListener('error', resolve, { once: true });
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

/** Has each `<img>` that shows one of these URLs ask for it again. */
export function reloadImages(urls: Set<string>): void {
  for (const image of document.images) {
    if (!urls.has(withoutFragment(image.currentSrc))) continue;
    const attribute = image.hasAttribute('srcset') ? 'srcset' : 'src';
    image.setAttribute(attribute, image.getAttribute(attribute) ?? '');
  }
}
