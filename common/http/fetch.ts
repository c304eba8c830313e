import { ImageCacheError, isPassing } from '../errors.js';
import { parseHttpDate } from './date.js';

/** The client's `Accept`: what every engine decodes. */
export const IMAGE_ACCEPT = 'image/webp,image/svg+xml,image/*,*/*;q=0.8';

export const DEFAULT_MAX_IMAGE_BYTES = 64 * 2 ** 20;

/** The length that the body will have once read, if the headers tell. */
export function declaredLength(headers: Headers): number | undefined {
  if (headers.has('content-encoding')) return undefined;
  return Number(headers.get('content-length')) || undefined;
}

/** Another origin can hide its `Content-Encoding`, and then the body outgrows its length. */
export function totalSoFar(loaded: number, declared: number | undefined): number | undefined {
  return declared && loaded <= declared ? declared : undefined;
}

/** When a response was sent, by the server's clock if it says. */
export function sentAt(headers: Headers, receivedAt = Date.now()): number {
  return parseHttpDate(headers.get('date')) ?? receivedAt;
}

/** The result fills its buffer. A small body mostly comes in one chunk, which is not copied. */
export function concat(chunks: Uint8Array[], length: number): Uint8Array<ArrayBuffer> {
  const [first] = chunks;
  if (first?.length === length && first.buffer.byteLength === length) {
    return first as Uint8Array<ArrayBuffer>;
  }
  const bytes = new Uint8Array(length);
  let offset = 0;
  for (const chunk of chunks) {
    bytes.set(chunk, offset);
    offset += chunk.length;
  }
  return bytes;
}

export function networkError(url: string, cause?: unknown): ImageCacheError {
  const message = 'The download failed or was cut short. Check the network, and try again.';
  return new ImageCacheError('network', message, { url, cause });
}

export function corsError(url: string): ImageCacheError {
  const message =
    'The host does not let this page read the image. Have it send Access-Control-Allow-Origin, or show the image with an <img>.';
  return new ImageCacheError('cors', message, { url });
}

export function tooManyBytes(url: string, limit: number): ImageCacheError {
  const message = `The image is larger than maxImageBytes (${limit}). Serve a smaller file, or raise the limit.`;
  return new ImageCacheError('too-large', message, { url });
}

export function httpError(url: string, { status, headers }: Response): ImageCacheError {
  const details = { url, status, retryAfterMs: retryAfterMs(headers) };
  const advice = isPassing(status) ? 'Try again later' : 'Check the URL and the credentials';
  return new ImageCacheError('http', `The server answered ${status}. ${advice}.`, details);
}

/** `Retry-After` is either a number of seconds or a date. */
function retryAfterMs(headers: Headers): number | undefined {
  const after = headers.get('retry-after') ?? '';
  const wait = /^\d+$/.test(after)
    ? Number(after) * 1000
    : (parseHttpDate(after) ?? 0) - sentAt(headers);
  return wait > 0 ? wait : undefined;
}

/**
 * `fetch` fails alike for a dead network and a missing CORS header. If the host answers without
 * CORS and then fails with it once more, it is the header.
 */
export async function fetchOrExplain(
  request: Request,
  send: (request: Request) => Promise<Response>,
): Promise<Response> {
  try {
    return await send(request);
  } catch (cause) {
    const { url, credentials, signal } = request;
    const init = {
      method: 'HEAD',
      mode: 'no-cors',
      cache: 'no-store',
      credentials,
      signal,
    } as const;
    const probe = request.mode === 'cors' ? await fetch(url, init).catch(() => {}) : undefined;
    if (probe?.type !== 'opaque') throw networkError(url, cause);
    return send(request).catch(() => Promise.reject(corsError(url)));
  }
}

export function isCameraStream({ headers }: Response): boolean {
  return /^multipart\//i.test(headers.get('content-type') ?? '');
}
