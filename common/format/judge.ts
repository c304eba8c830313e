import { type ImageCacheError, notAnImage } from '../errors.js';
import { declaredLength, networkError } from '../http/fetch.js';
import type { Header } from './header.js';
import { sniff } from './sniff.js';

/**
 * The header of a whole image, or the error that says why this response's bytes are not one.
 * `bytes` is a body that was read to its end with no error.
 */
export function judge(url: string, bytes: Uint8Array, head: Response): Header | ImageCacheError {
  const header = sniff(bytes);
  if (!header) return notAnImage(url);
  if (header.complete) return header;

  // A file with no end marker may be whole or cut, and only the transport knows which.
  const hasStatedLength = bytes.length === declaredLength(head.headers);
  if (header.missingEnd && (hasStatedLength || hadLastChunk(head.headers))) return header;

  // If the server meant to send just this much, asking again will not help.
  return hasStatedLength ? notAnImage(url) : networkError(url);
}

/** Reading a chunked body fails unless its last chunk comes. Other origins hide this header. */
function hadLastChunk(headers: Headers): boolean {
  const isChunked = /\bchunked$/i.test(headers.get('transfer-encoding') ?? '');
  return isChunked && !forgivesMissingChunk();
}

/** WebKit ends such a body with no error when the connection closes. No feature gives that away. */
function forgivesMissingChunk(): boolean {
  const { userAgent } = navigator;
  return userAgent.includes('AppleWebKit/') && !userAgent.includes('Chrome/');
}
