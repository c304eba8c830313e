import { absoluteUrl } from '../control/request.js';
import type { EvictDetail } from '../index.js';
import { originalUrl } from '../link/changes.js';
import type { Attributes } from './attributes.js';
import { rankCandidates } from './srcset.js';

/** The detail of an `evict` or an `update` event. */
export type ChangeDetail = Partial<EvictDetail>;

/** Every awake element looks itself up in an event's list, so that becomes a set only once. */
const urlSets = new WeakMap<string[], Set<string>>();

/** Whether an event is about any image that the element may show. */
export function concerns(detail: ChangeDetail, { src, srcset }: Attributes): boolean {
  const candidates = rankCandidates(src, srcset, 1, () => 1);
  return candidates.some(({ url }) => names(detail, originalUrl(absoluteUrl(url))));
}

function names({ url, urls, prefix }: ChangeDetail, image: string): boolean {
  if (url !== undefined) return url === image;
  if (prefix !== undefined) return image.startsWith(prefix);
  if (urls === undefined) return true;
  const set = urlSets.get(urls) ?? new Set(urls);
  urlSets.set(urls, set);
  return set.has(image);
}
