import type { ImageCacheError } from '../../common/errors.js';
import type { Outcome } from '../network/download.js';
import type { Entry, Hit } from '../store/store.js';

export type Answer = CopyAnswer | NetworkAnswer;

/** A stored image, or one that was made of it. It has a `body` if the request wants bytes. */
export interface CopyAnswer extends Hit {
  kind: 'copy';
  /** Set if it was made of a download just now. */
  download?: Pick<NetworkAnswer, 'confirms' | 'noStore' | 'saved'>;
}

export interface NetworkAnswer {
  kind: 'network';
  outcome: Outcome;
  /** The record for it, if it is an image. */
  entry: Entry | undefined;
  /** It brought the very bytes that were stored. */
  confirms: boolean;
  /** The server forbids keeping it. */
  noStore: boolean;
  /** Settles when the store has done what the outcome calls for. Never rejects. */
  saved: Promise<Saved>;
}

/** The entry as it now stands on disk, or why there is none. Neither: nothing was to be written. */
export interface Saved {
  entry?: Entry;
  error?: ImageCacheError;
}
