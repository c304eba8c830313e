// Reads the arguments that name several stored images. A mistake here could remove far more than
// the app meant, so whatever is unclear is an error.
import { ImageCacheError } from '../common/errors.js';
import { isHttp, withoutFragment } from '../common/http/url.js';
import type { Selection } from '../common/messages/protocol.js';
import { aName, aUrlList, check, checkFields, isList } from '../common/validate.js';
import { resolveUrl } from './urls.js';

/** Several images: a list of their URLs, or all whose URL begins with a prefix. */
export type EvictSelection = Iterable<string | URL> | { prefix: string };

export function parseSelection(selection: EvictSelection): Selection {
  if (isList(selection)) return { urls: parseList(selection) };
  checkFields('selection', selection, { prefix: aName });
  return { prefix: parsePrefix(selection.prefix) };
}

export function parseList(urls: Iterable<unknown>): string[] {
  check('urls', urls, aUrlList);
  return [...new Set(Array.from(urls, parseListedUrl))];
}

function parseListedUrl(item: unknown, index: number): string {
  const url = resolveUrl(item);
  if (url) return withoutFragment(url);
  throw new ImageCacheError('invalid', `Item ${index} of the list must be a URL.`);
}

export function parsePrefix(prefix: string | undefined): string {
  // A blank prefix or a fragment would resolve to the page's own URL.
  const isUsable = prefix !== undefined && prefix.trim() !== '' && !prefix.includes('#');
  // The URL parser drops a space at the end, which would make the prefix select more.
  const url = isUsable ? resolveUrl(prefix.replace(/ $/, '%20')) : undefined;
  if (url && isHttp(url)) return url;
  const message = 'The prefix must be the start of an http(s) URL, such as "/albums/7/".';
  throw new ImageCacheError('invalid', message);
}
