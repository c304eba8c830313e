import type { ErrorCode } from '../../common/errors.js';
import type { Progress } from '../../common/messages/protocol.js';
import type { Listing, ListingOptions } from '../queue/listing.js';

export interface SendContext<Meta = unknown> {
  /** Aborts when the user changes, the photo is discarded, or the upload has stalled. */
  signal: AbortSignal;
  /** Whose photo it is. A server that is told can refuse it under another user's cookie. */
  partition: string | null;
  /** What `add` was given. */
  meta: Meta;
  /** As `fetch`, with `signal` applied and progress reported. */
  upload(url: string | URL, init?: RequestInit): Promise<Response>;
  /** For an upload that is made in another way. */
  onProgress(progress: Progress): void;
}

export interface OutboxOptions<Meta = unknown> extends ListingOptions {
  /**
   * Uploads one photo, perhaps not for the first time. It has arrived if this gives `true`, the URL
   * that the server has chosen, or a `Response` that is `ok`, was not redirected and is no HTML page.
   */
  send(
    url: string,
    file: File,
    context: SendContext<Meta>,
  ): Promise<Response | boolean | { url: string | URL }>;
}

export interface UploadError {
  code: ErrorCode;
  message: string;
  /** The HTTP status, for `http`. */
  status?: number;
}

export interface WaitingPhoto<Meta = unknown> {
  /** Absolute. */
  url: string;
  bytes: number;
  /** As from `Date.now()`. */
  addedAt: number;
  meta: Meta;
  /** Only `flush` or a new `add` tries a `refused` one again. */
  state: 'waiting' | 'sending' | 'refused';
  /** While it is being sent, if its upload reports. */
  progress: Progress | undefined;
  /** How often sending it has failed. */
  tries: number;
  /** Why the last try failed. */
  error: UploadError | undefined;
}

export interface SentDetail<Meta = unknown> {
  /** The one that it was added under. */
  url: string;
  /** The one that `send` gave, or else the same. */
  sentUrl: string;
  meta: Meta;
}

/** Photos that wait to be sent. They are listed oldest first. */
export interface Outbox<Meta = unknown> extends Listing<WaitingPhoto<Meta>> {
  /**
   * Saves a photo for the current user, in place of any that waits under this URL, and shows it
   * there. If it rejects, nothing has changed.
   */
  add(url: string | URL, image: Blob | BufferSource, options?: { meta?: Meta }): Promise<void>;

  /** Tries each photo now, and resolves when that round has ended. `list` says what is left. */
  flush(): Promise<void>;

  /** Deletes a waiting photo, and its copy in the cache. Gives whether there was one. */
  discard(url: string | URL): Promise<boolean>;

  /** `sent` fires in every tab of the photo's user. */
  addEventListener(
    type: 'sent',
    listener: (event: CustomEvent<SentDetail<Meta>>) => void,
    options?: boolean | AddEventListenerOptions,
  ): void;
  addEventListener(...args: Parameters<EventTarget['addEventListener']>): void;
}
