import type { Partition } from '../../common/changes/change.js';

/** Whose image a request asks for. It is worked out once, as the request comes in. */
export interface Owner {
  /**
   * - `user`: a partition or the app's headers say who asks.
   * - `nobody`: nothing does, although a cookie that a worker cannot see may still decide.
   * - `unsure`: storage or the `partition` option could not say, or the user who asked has left.
   */
  readonly kind: 'user' | 'nobody' | 'unsure';
  /** Where its copies are. If unsure, that of the last user, or `undefined` if storage is silent. */
  readonly partition: Partition | undefined;
  /** A digest of the headers that the app set. */
  readonly identity: string;
  /** It may carry a token that is no part of `identity`. */
  readonly hasToken: boolean;
}

export interface Rights {
  /**
   * Which of the owner's own copies, and which downloads for the same owner, may answer with no
   * server asked. When the network fails, any of the owner's copies may. A copy of another owner never does.
   */
  readonly trusts: 'all' | 'public' | 'none';
  /** Whether what it downloads may be stored. */
  readonly writes: boolean;
  /** The HTTP cache ignores `Authorization`, knows no partition, and cannot be cleared. */
  readonly usesHttpCache: boolean;
}

export function rightsOf({ kind, hasToken }: Owner): Rights {
  switch (kind) {
    case 'user':
      return { trusts: 'all', writes: true, usesHttpCache: false };
    case 'nobody':
      return { trusts: 'public', writes: true, usesHttpCache: !hasToken };
    case 'unsure':
      return { trusts: 'none', writes: false, usesHttpCache: false };
  }
}

/** What a stored or arriving copy says of itself. */
interface Origins {
  personal?: boolean;
  opaque: boolean;
  requestedAt?: number;
}

/**
 * Whether a copy in the partition that was just left may really be the new user's, and so must go.
 * A server sets its cookie before the page can say who has signed in, so this holds for the personal
 * images of that page's HTML, which loaded during `unclaimed`. If no partition was set, it holds for
 * every personal image.
 */
export function mayBeNextUsers(
  { personal, opaque, requestedAt = 0 }: Origins,
  left: Partition,
  unclaimed?: { from: number; until: number },
): boolean {
  if (!personal && !opaque) return false;
  if (left === null) return true;
  return !!unclaimed && unclaimed.from <= requestedAt && requestedAt <= unclaimed.until;
}
