import { DEFAULT_NAME, DEFAULT_TIMEOUT_MS } from '../common/messages/protocol.js';
import type { WorkerChoice, WorkerSource } from './link/registration.js';

/** Gives the bytes behind a URL of your own scheme. */
export type SchemeLoader = (
  url: URL,
  options: { signal: AbortSignal },
) => Blob | BufferSource | Response | Promise<Blob | BufferSource | Response>;

export interface ClientOptions extends WorkerChoice {
  /** The worker's `name` option. Default `'images'`. */
  name?: string;
  /** Downloads at once. Default 6. */
  concurrency?: number;
  /** Further tries after a network error, a timeout, 408, 429 or 5xx. Default 2. */
  retries?: number;
  /** How long a download may go without a byte. Default 30,000. */
  timeoutMs?: number;
  /** Marks and logs images that are decoded far larger than they are shown. */
  debug?: boolean;
  /** Budget for decoded pixels that nobody holds. Default 100 MiB. */
  maxBytes?: number;
  /** The same as a count. Default 1,000. */
  maxEntries?: number;
  /** Drops pixels that nobody has held for this long. */
  maxIdleSeconds?: number;
  /** Images that declare more pixels are refused. Default 16,384². */
  maxPixels?: number;
  /** By scheme, without the colon. */
  loaders?: Record<string, SchemeLoader>;
}

/** The options with their defaults filled in. */
export type ClientConfig = Required<Omit<ClientOptions, keyof WorkerChoice>> & WorkerSource;

export const CLIENT_DEFAULTS: ClientConfig = {
  name: DEFAULT_NAME,
  concurrency: 6,
  retries: 2,
  timeoutMs: DEFAULT_TIMEOUT_MS,
  debug: false,
  maxBytes: 100 * 2 ** 20,
  maxEntries: 1000,
  maxIdleSeconds: Infinity,
  maxPixels: 16_384 ** 2,
  loaders: {},
};
