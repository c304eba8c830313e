/** What failed. */
export type ErrorCode =
  | 'network'
  | 'http'
  | 'cors'
  | 'timeout'
  | 'not-an-image'
  | 'decode'
  | 'too-large'
  | 'quota'
  | 'not-cached'
  | 'invalid';

export interface ErrorDetails {
  url?: string;
  status?: number;
  retryAfterMs?: number;
  cause?: unknown;
}

/** Every failure but an abort. It never holds the value of a request header. */
export class ImageCacheError extends Error {
  override readonly name = 'ImageCacheError';
  declare readonly code: ErrorCode;
  /** The image's URL, where it has one. */
  declare readonly url?: string;
  /** The HTTP status, for `http`. */
  declare readonly status?: number;
  /** The server's `Retry-After`, for `http`. */
  declare readonly retryAfterMs?: number;

  constructor(code: ErrorCode, message: string, details: ErrorDetails = {}) {
    const { url, status, retryAfterMs, cause } = details;
    super(message, { cause });
    Object.assign(this, { code, url, status, retryAfterMs });
  }
}

/** An error as it crosses `postMessage`, which would drop a subclass's fields. */
export interface PackedError extends ErrorDetails {
  code: ErrorCode;
  message: string;
}

export function packError(thrown: unknown): PackedError {
  const { code, message, url, status, retryAfterMs, cause } = asImageCacheError(thrown);
  return { code, message, url, status, retryAfterMs, cause: cause ? String(cause) : undefined };
}

export function unpackError(packed: PackedError): ImageCacheError {
  return new ImageCacheError(packed.code, packed.message, packed);
}

/** Anything else that was thrown comes from the app's own code: a callback or an argument. */
export function asImageCacheError(thrown: unknown, url?: string): ImageCacheError {
  if (thrown instanceof ImageCacheError) return thrown;
  return new ImageCacheError('invalid', String(thrown), { url, cause: thrown });
}

export function hasCode(error: unknown, ...codes: ErrorCode[]): boolean {
  return error instanceof ImageCacheError && codes.includes(error.code);
}

/** Whether the same request may well succeed in a moment. */
export function isTransient(error: unknown): boolean {
  return (
    hasCode(error, 'network', 'timeout') ||
    (hasCode(error, 'http') && isPassing((error as ImageCacheError).status as number))
  );
}

export function isPassing(status: number): boolean {
  return status === 408 || status === 429 || status >= 500;
}

export function notCached(url: string): ImageCacheError {
  return new ImageCacheError('not-cached', 'The image is not stored. Prefetch it first.', { url });
}

export function noRoom(limit: string, url?: string): ImageCacheError {
  return new ImageCacheError('quota', `It does not fit. Raise ${limit}, or unpin.`, { url });
}

export function notAnImage(url: string | undefined): ImageCacheError {
  const message = 'The bytes are not a whole image. Check the URL, and for a login page.';
  return new ImageCacheError('not-an-image', message, { url });
}
