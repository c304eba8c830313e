import type { ImageControl } from '../../client/control/index.js';
import type { Partition } from '../../common/changes/change.js';
import { ImageCacheError } from '../../common/errors.js';
import { check } from '../../common/validate.js';

/** What albums and the outbox use of a control or a client. */
export type SyncControl = Pick<
  ImageControl,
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
export type InnerControl = SyncControl & {
  confirmPartition(): Promise<Partition | undefined>;
  scope(): Promise<string | undefined>;
};

/**
 * The time for which one user is signed in. The control acts for whoever is signed in at the moment
 * of a call. So a call is this user's if `signal` is checked just before it, with no `await` between.
 */
export interface Session {
  user: Partition;
  signal: AbortSignal;
}

export function checkControl(images: SyncControl): void {
  const isControl = (): boolean => typeof images?.getPartition === 'function';
  check('The first argument', images, ['an image control or client', isControl]);
}

/** The session at the moment of this call. It may have ended by the time that it is known. */
export async function currentSession(images: SyncControl, closed: AbortSignal): Promise<Session> {
  const signal = AbortSignal.any([images.partitionSignal, closed]);
  if (signal.aborted) throw new ImageCacheError('invalid', 'It is closed, or its control is.');
  if (globalThis.isSecureContext === false) {
    throw new ImageCacheError('invalid', 'Albums and the outbox need HTTPS or localhost.');
  }
  return { user: await images.getPartition(), signal };
}
