import type { ErrorCode } from '../../common/errors.js';
import type { Listing } from '../lasting/listing.js';

export interface SendContext {
  /** Aborts when the user changes, the photo is discarded, or the upload has taken too long. */
  signal: AbortSignal;
  /** Whose photo it is. A server that is told can refuse it under another user's cookie. */
  partition: string | null;
}

export interface OutboxOptions {
  /**
   * Uploads one photo, perhaps not for the first time. It has arrived if this gives `true`, or a
   * `Response` that is `ok`, was not redirected and is no HTML page.
   */
  send(url: string, file: File, context: SendContext): Promise<Response | boolean>;
}

export interface UploadError {
  code: ErrorCode;
  message: string;
  /** The HTTP status, for `http`. */
  status?: number;
}

export interface WaitingPhoto {
  /** Absolute. */
  url: string;
  bytes: number;
  /** As from `Date.now()`. */
  addedAt: number;
  /** How often sending it has failed. */
  tries: number;
  /** Why the last try failed. */
  error: UploadError | undefined;
}

/** Photos that wait to be sent. They are listed oldest first. */
export interface Outbox extends Listing<WaitingPhoto> {
  /**
   * Saves a photo for the current user, in place of any that waits under this URL, and shows it
   * there. If it rejects, nothing has changed.
   */
  add(url: string | URL, image: Blob | BufferSource): Promise<void>;

  /** Tries each waiting photo now, and resolves when that round has ended. `list` says what is left. */
  flush(): Promise<void>;

  /** Deletes a waiting photo, and its copy in the cache. Gives whether there was one. */
  discard(url: string | URL): Promise<boolean>;
}
