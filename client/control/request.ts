import { ImageCacheError } from '../../common/errors.js';
import type { FetchRequest } from '../link/request.js';
import type { RequestOptions } from './options.js';

/** A request for an image's bytes. It is in normal form, so equal requests have equal keys. */
export function requestFor(url: string, options: Omit<RequestOptions, 'onProgress'>): FetchRequest {
  return {
    url,
    headers: normalHeaders(options.headers, url),
    credentials: options.credentials ?? 'same-origin',
    want: 'bytes',
    cache: options.cache,
    keep: whatToKeep(options.store),
  };
}

function normalHeaders(headers: HeadersInit | undefined, url: string): [string, string][] {
  try {
    return [...new Headers(headers)];
  } catch {
    // With no cause, since the browser's message may quote a token.
    throw new ImageCacheError('invalid', 'options.headers has an illegal name or value.', { url });
  }
}

function whatToKeep(store: RequestOptions['store'] = {}): FetchRequest['keep'] {
  if (store.original !== false) return 'original';
  return store.rendition === false ? 'nothing' : 'entry';
}
