import { ImageCacheError } from '../common/errors.js';
import { isHttp } from '../common/http/url.js';
import type { PutArgs } from '../common/messages/protocol.js';
import { aName, anObject, checkFields } from '../common/validate.js';
import { parseHeaders } from './load-request.js';
import { absoluteUrl } from './urls.js';

export interface PutOptions {
  /** Adds the image to this named set, which is never evicted to make room. */
  pin?: string;
  /** Those of the requests that are to get it. A plain `<img>` sends none. */
  headers?: HeadersInit;
}

/** Checks the arguments of `put`. Bytes are copied at once, as the app may go on to change them. */
export function parsePut(
  source: string | URL,
  image: Blob | BufferSource,
  options: PutOptions,
): PutArgs {
  checkFields('options', options, { pin: aName, headers: anObject });
  const [url, headers] = [absoluteUrl(source), parseHeaders(options.headers)];
  if (!isHttp(url)) throw new ImageCacheError('invalid', 'The URL must be http(s).', { url });
  // Not `instanceof`, since it may come from another frame.
  const isBytes =
    ArrayBuffer.isView(image) || / (Blob|File|ArrayBuffer)]$/.test({}.toString.call(image));
  if (!isBytes) throw new ImageCacheError('invalid', 'The image must be a Blob or bytes.', { url });
  return { url, headers, credentials: 'same-origin', file: new Blob([image]), pin: options.pin };
}
