// What travels through the pipeline: a read-only request, and the caller who waits for it.
import type { Partition } from '../../common/changes/change.js';
import type { Transfer } from '../../common/http/transfer.js';
import type { WantedSize } from '../../common/image/resizer.js';
import type { DownloadProgress, GetArgs } from '../../common/messages/protocol.js';
import type { DownloadRequest, Fetch, HowToFetch } from '../network/request.js';
import type { Pin } from '../policy/forms.js';
import type { HeaderList } from '../policy/headers.js';
import type { Intent, Purpose } from '../policy/intent.js';
import type { Query } from '../store/store.js';
import type { CopyAnswer } from './answer.js';

/** A request for an image as it comes in, in the same form from a fetch event or a client's call. */
export interface Incoming
  extends Pick<
      HowToFetch,
      'from' | 'fromHttpCache' | 'request' | 'cache' | 'priority' | 'timeoutMs'
    >,
    Pick<GetArgs, 'keep' | 'box' | 'isExact' | 'pin' | 'batch'>,
    Pick<CacheRequest, 'queueing'> {
  readonly purpose: Purpose;
  /** Who was signed in when the app asked. */
  readonly partition?: Partition;
  /** See `PutArgs.isSure`. */
  readonly isSure?: boolean;
  /** Set if it began before it came in, as when it has waited in a queue. */
  readonly since?: number;
}

/** Which image, whose, how to fetch it, and what to keep. */
export interface CacheRequest extends Omit<DownloadRequest, 'route' | 'stored'> {
  readonly keep: WhatToKeep;
  readonly intent: Intent;
  readonly size?: WantedSize;
  /**
   * Set if the `headers` option is for it. While that is `deferred`, `fetch.addedHeaders` has only
   * their names, and the option is asked if it comes to a download.
   */
  readonly headersOption?: 'given' | 'deferred' | 'failed';
  /** What that option gives, if it has not in time for the lookup. */
  readonly lateHeaders?: Promise<HeaderList | undefined>;
  /** The app's lifetime for it, in place of the server's. */
  readonly maxAgeSeconds?: number;
  /** If not, it may still revalidate or join another's download. Any other miss gives `undefined`. */
  readonly mayDownload: boolean;
  readonly stage?: Query['stage'];
  /** Set for a client's call that takes turns. It gives `undefined` if its turn does not come soon. */
  readonly queueing?: Pick<GetArgs, 'concurrency' | 'place'>;
  /** Equal for all images of one prefetch. */
  readonly batch?: string;
}

export interface WhatToKeep {
  readonly form: 'original' | 'renditions' | 'nothing';
  readonly pin?: Pin;
}

export interface Caller {
  /** Empty for an event that has no page. */
  readonly pageId: string;
  readonly signal: AbortSignal;
  /** It only wants to know what would answer, so this counts as no use of the image. */
  readonly isDryRun?: boolean;
  fetch: Fetch;
  /** Keeps the worker running for work that goes on behind the answer. */
  waitUntil(work: Promise<unknown>): void;
  onProgress?(progress: DownloadProgress): void;
  /** Called as bytes arrive, but only if they are sure to be the answer. */
  onStream?(transfer: Transfer, reuseSeconds?: number): void;
  /** Called if the answer will be made of this copy, but not soon. */
  onQueued?(copy: CopyAnswer): void;
}
