// Evictions and updates, as the element meets them.

import { isHttp } from '../../common/http/url.js';
import { parseSrcset } from '../../common/image/srcset.js';
import { absoluteUrl, resolveUrl } from '../control/request.js';
import type { EvictDetail, ImageClient } from '../index.js';
import { originalUrl } from '../link/changes.js';
import type { Attributes } from './attributes.js';

/** The detail of an `evict` or an `update` event. */
export type ChangeDetail = Partial<EvictDetail>;

export type ChangeType = 'evict' | 'update';

/** The fragments that `client.freshUrl` adds. */
const FRESH_MARK = /#\d+(?=[\s,]|$)/g;

/** Every awake element looks itself up in an event's list, so that becomes a set only once. */
const urlSets = new WeakMap<string[], Set<string>>();

export function onChange(
  client: ImageClient,
  signal: AbortSignal,
  listener: (type: ChangeType, detail: ChangeDetail) => void,
): void {
  for (const type of ['evict', 'update'] as const) {
    client.addEventListener(type, ({ detail }) => listener(type, detail), { signal });
  }
}

/** Whether an event is about any image that these attributes may show. */
export function concerns(
  detail: ChangeDetail,
  { src, srcset }: Pick<Attributes, 'src' | 'srcset'>,
): boolean {
  const urls = [src, ...parseSrcset(srcset).map(({ url }) => url)].filter(resolveUrl);
  return urls.some((url) => names(detail, originalUrl(absoluteUrl(url))));
}

/** Like the client's, but it keeps a fragment that means something, as in `sprite.svg#view`. */
export function freshUrl(client: ImageClient, url: string): string {
  const mayChange = isHttp(resolveUrl(url) ?? '') && !withoutFreshMarks(url).includes('#');
  return mayChange ? client.freshUrl(url) : url;
}

export function withoutFreshMarks(urls: string): string {
  return urls.replace(FRESH_MARK, '');
}

/** Whether an event is about the image of this name. */
export function names({ url, urls, prefix }: ChangeDetail, image: string): boolean {
  if (url !== undefined) return url === image;
  if (prefix !== undefined) return image.startsWith(prefix);
  if (urls === undefined) return true;
  const set = urlSets.get(urls) ?? new Set(urls);
  urlSets.set(urls, set);
  return set.has(image);
}
