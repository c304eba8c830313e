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
  /** @internal */
  limit?: string;
}

/** Every failure but an abort. It never holds the value of a request header. */
export class ImageCacheError extends Error {
  override readonly name = 'ImageCacheError';
  readonly code: ErrorCode;
  /** The image's URL, where it has one. */
  readonly url?: string;
  /** The HTTP status, for `http`. */
  readonly status?: number;
  /** The server's `Retry-After`, for `http`. */
  readonly retryAfterMs?: number;
  /** @internal The limit that left no room, for `quota`. */
  readonly limit?: string;

  constructor(code: ErrorCode, message: string, details: ErrorDetails = {}) {
    const { url, status, retryAfterMs, limit, cause } = details;
    super(message, { cause });
    this.code = code;
    this.url = url;
    this.status = status;
    this.retryAfterMs = retryAfterMs;
    this.limit = limit;
  }
}

/** An error as it crosses `postMessage`, which would drop a subclass's fields. */
export interface PackedError extends ErrorDetails {
  code: ErrorCode;
  message: string;
}

export function packError(thrown: unknown): PackedError {
  const { message, cause, name: _name, ...details } = asImageCacheError(thrown);
  return { ...details, message, cause: cause ? String(cause) : undefined };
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
  if (!(error instanceof ImageCacheError)) return false;
  if (error.code === 'http') return error.status !== undefined && isPassing(error.status);
  return error.code === 'network' || error.code === 'timeout';
}

/** Whether an HTTP status says that the trouble may pass. */
export function isPassing(status: number): boolean {
  return status === 408 || status === 429 || status >= 500;
}

export function notCached(url: string): ImageCacheError {
  return new ImageCacheError('not-cached', 'The image is not stored. Prefetch it first.', { url });
}

export function noRoom(limit: string, url?: string): ImageCacheError {
  const message = `There is no room for the image. Raise ${limit}, or unpin other images.`;
  return new ImageCacheError('quota', message, { url, limit });
}

export function notAnImage(url: string | undefined): ImageCacheError {
  const message =
    'The bytes are not a whole image. Check the URL, and that it does not lead to a login page.';
  return new ImageCacheError('not-an-image', message, { url });
}

/** Whether the browser has refused a write for lack of room. */
export function isQuotaError(error: unknown): boolean {
  return (error as Error | null)?.name === 'QuotaExceededError';
}
