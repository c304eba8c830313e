import { ImageCacheError } from '../../common/errors.js';
import { withoutFragment } from '../../common/http/url.js';
import type { GetArgs, Priority } from '../../common/messages/protocol.js';

/** A `get` call, without the fields that the fetcher fills in as it sends it. */
export type FetchRequest = Omit<
  GetArgs,
  'download' | 'ticket' | 'timeoutMs' | 'partition' | 'priority'
>;

/** The queues rank work by number, and higher goes first. */
export const URGENCY: Readonly<Record<Priority, number>> = { low: -1, auto: 0, high: 1 };

export function priorityOf(urgency: number): Priority {
  if (urgency >= URGENCY.high) return 'high';
  return urgency >= URGENCY.auto ? 'auto' : 'low';
}

/** Resolves a URL against the document. Gives `undefined` for what is no URL. */
export function resolveUrl(url: unknown): string | undefined {
  if (url instanceof URL) return url.href;
  const base = globalThis.document?.baseURI ?? globalThis.location?.href;
  const isUrl = typeof url === 'string' && url !== '' && URL.canParse(url, base);
  return isUrl ? new URL(url, base).href : undefined;
}

/** The name of the image at this URL. */
export function absoluteUrl(url: string | URL): string {
  const resolved = resolveUrl(url);
  if (resolved) return withoutFragment(resolved);
  throw new ImageCacheError('invalid', 'The source must be a URL, a Blob or bytes.');
}
