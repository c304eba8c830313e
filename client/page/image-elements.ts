import { isFirefox } from '../../common/engine.js';
import { isHttp, withoutFragment } from '../../common/http/url.js';
import { parseSrcset } from '../../common/image/srcset.js';
import { resolveUrl, urlsIn } from '../urls.js';

/** The fragments that `freshUrl` adds. */
const FRESH_MARK = /#\d+(?=[\s,]|$)/g;

/** Hides an element until the result is cancelled, with no change to the markup. */
export function hide(element: Element): Animation {
  const hidden = { visibility: 'hidden' };
  return element.animate([hidden, hidden], { fill: 'forwards' });
}

/** All that an image may show, by its own attributes and those of its `<picture>`. */
export function candidatesIn(image: Element & { src: string; srcset: string }): string[] {
  return [image, ...sourcesOf(image)].flatMap(urlsIn).map(withoutFragment);
}

function sourcesOf(image: Element): Iterable<HTMLSourceElement> {
  return image.closest('picture')?.querySelectorAll('source') ?? [];
}

/** Has an `<img>` ask for its picture again, under the URLs that `rename` gives. */
export function askAgain(image: HTMLImageElement, rename = withMarkIfNeeded): void {
  for (const each of [...sourcesOf(image), image]) {
    if (each.srcset) each.srcset = withUrls(each.srcset, rename);
  }
  const src = image.getAttribute('src');
  if (src) image.src = rename(src);
}

/** Firefox does not ask again for a URL that is unchanged. */
function withMarkIfNeeded(url: string): string {
  const marks = { freshUrl: (): string => `${withoutFreshMarks(url)}#${Date.now()}` };
  return isFirefox() ? freshUrl(marks, url) : url;
}

export function withUrls(srcset: string, rename: (url: string) => string): string {
  return parseSrcset(srcset)
    .map(({ url, descriptors }) => [rename(url), ...descriptors].join(' '))
    .join(', ');
}

/** Like the client's, but it keeps a fragment that means something, as in `sprite.svg#view`. */
export function freshUrl(client: { freshUrl(url: string): string }, url: string): string {
  const mayChange = isHttp(resolveUrl(url) ?? '') && !withoutFreshMarks(url).includes('#');
  return mayChange ? client.freshUrl(url) : url;
}

export function withoutFreshMarks(urls: string): string {
  return urls.replace(FRESH_MARK, '');
}
