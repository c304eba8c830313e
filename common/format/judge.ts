import { type ImageCacheError, notAnImage } from '../errors.js';
import { declaredLength, networkError } from '../http.js';
import { type Format, sniff } from './sniff.js';

/** The format of a whole image, or the error that says why this response's bytes are not one. */
export function judge(url: string, bytes: Uint8Array, head: Response): Format | ImageCacheError {
  const format = sniff(bytes);
  if (format?.complete) return format;
  // Without a length, a dropped connection can look like the end of the body.
  const cut = format && bytes.length !== declaredLength(head.headers);
  return cut ? networkError(url) : notAnImage(url);
}
