import type { ImageCacheError } from '../../common/errors.js';
import type { Outcome } from '../network/download.js';
import type { Entry, Hit } from '../store/store.js';

export type Answer = CopyAnswer | NetworkAnswer;

/**
 * Who answered: the store alone, the network with new bytes or with the stored ones, or a copy in
 * the place of a network that failed.
 */
export type Via = 'hit' | 'miss' | 'revalidated' | 'fallback';

interface AnyAnswer {
  via: Via;
  /** The server forbids keeping it. */
  noStore?: boolean;
  /** For how long the browser may reuse it from its memory, without asking the worker. */
  reuseSeconds?: number;
}

/** A stored image, or one that was made of it. It has a `body` if the request wants bytes. */
export interface CopyAnswer extends Hit, AnyAnswer {
  kind: 'copy';
  /** It is another size or form than was asked for, and only better than nothing. */
  isSubstitute?: boolean;
  /** Set if it was made of a download just now. */
  saved?: Promise<Saved>;
}

export interface NetworkAnswer extends AnyAnswer {
  kind: 'network';
  outcome: Outcome;
  /** Why viewing it does not store it, if that is because it may be anyone's. */
  unstored?: 'private' | 'opaque';
  /** The record for it, if it is an image. */
  entry: Entry | undefined;
  /** Settles when the store has done what the outcome calls for. Never rejects. */
  saved: Promise<Saved>;
  /** The same, but it gives nothing rather than wait for slow storage. */
  savedSoon(): Promise<Saved>;
}

/** The entry as it now stands on disk, or why there is none. Neither: nothing was to be written. */
export interface Saved {
  entry?: Entry;
  error?: ImageCacheError;
}
