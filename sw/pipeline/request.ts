// What travels through the pipeline: a read-only request, and the caller who waits for it.

import type { Since } from '../../common/history.js';
import type { Transfer } from '../../common/http/transfer.js';
import type { Box } from '../../common/image/fit.js';
import type {
  DownloadProgress,
  GetArgs,
  Partition,
  Priority,
} from '../../common/messages/protocol.js';
import type { DownloadRequest, Fetch } from '../network/request.js';
import type { Entry } from '../store/store.js';
import type { Invalidation } from './invalidation.js';

/** A request for an image as it comes in, in the same form from a fetch event or a client's call. */
export interface Incoming {
  readonly request: Request;
  /** It is a fetch event's. */
  readonly plain: boolean;
  readonly want: GetArgs['want'];
  readonly keep: NonNullable<GetArgs['keep']>;
  readonly cache: RequestCache;
  /** If not, a miss gives `undefined`. */
  readonly mayDownload: boolean;
  /** It has missed before, and waited its turn since. */
  readonly wasQueued?: boolean;
  readonly timeoutMs: number;
  readonly box?: Box;
  readonly pin?: string;
  readonly priority?: Priority;
  /** Who was signed in when the app asked. */
  readonly partition?: Partition;
  readonly as?: GetArgs['as'];
  /** Set if it began before it came in, as when it has waited in a queue. */
  readonly since?: Since<Invalidation>;
}

/** The same once it is known whose image it asks for, and under what key. */
export interface CacheRequest extends Incoming, Omit<DownloadRequest, 'route' | 'stored'> {
  /** Its URL asked for a size. `request` is then for the original, and `box` has the size. */
  readonly sized: boolean;
  /** See `Situation`. */
  readonly confidential: boolean;
  /** Who was signed in as it began, if storage could say. */
  readonly signedIn: Partition | undefined;
  /** Whether it is certain whose image this is. If not, nothing may be written. */
  readonly owned: boolean;
  /** What has happened since it began. */
  readonly since: Since<Invalidation>;
}

export interface Caller {
  fetch: Fetch;
  /** Keeps the worker running for work that goes on behind the answer. */
  waitUntil(work: Promise<unknown>): void;
  signal: AbortSignal;
  onProgress?(progress: DownloadProgress): void;
  /** Called as bytes arrive, but only if they are sure to be the answer. */
  onStream?(transfer: Transfer): void;
  /** Called if the image has to wait its turn to be resized. */
  onQueued?(entry: Entry): void;
}
