import type { ImageClient } from '../../client/index.js';
import type { Partition } from '../../common/changes/change.js';
import { ImageCacheError } from '../../common/errors.js';
import type { Args, Op, Result } from '../../common/messages/protocol.js';
import { check } from '../../common/validate.js';

/** What albums and the outbox use of a client. */
export type SyncClient = Pick<
  ImageClient,
  | 'name'
  | 'getPartition'
  | 'partitionSignal'
  | 'addEventListener'
  | 'prefetch'
  | 'put'
  | 'status'
  | 'stats'
  | 'entries'
  | 'pins'
  | 'unpin'
  | 'evict'
>;

/** The same with what is not in its public types. */
export type InnerClient = SyncClient & {
  confirmPartition(): Promise<Partition | undefined>;
  scope(): Promise<string | undefined>;
  /** `undefined` if there is no worker. */
  call<O extends Op>(op: O, args: Args<O>): Promise<Result<O> | undefined>;
  /** The worker's option, once it has told. */
  readonly maxImageBytes: number | undefined;
};

/**
 * The time for which one user is signed in. The client acts for whoever is signed in at the moment
 * of a call. So a call is this user's if `signal` is checked just before it, with no `await` between.
 */
export interface UserSession {
  user: Partition;
  signal: AbortSignal;
}

export function checkClient(images: SyncClient): void {
  const isClient = (): boolean => typeof images?.getPartition === 'function';
  check('The first argument', images, ['an image client', isClient]);
}

/** The session at the moment of this call. It may have ended by the time that it is known. */
export async function currentSession(
  images: SyncClient,
  closed: AbortSignal,
): Promise<UserSession> {
  const signal = AbortSignal.any([images.partitionSignal, closed]);
  if (signal.aborted) throw new ImageCacheError('invalid', 'It is closed, or its client is.');
  if (globalThis.isSecureContext === false) {
    throw new ImageCacheError('invalid', 'Albums and the outbox need HTTPS or localhost.');
  }
  return { user: await images.getPartition(), signal };
}
