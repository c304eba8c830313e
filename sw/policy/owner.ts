import type { Partition } from '../../common/changes/change.js';

/** Whose image a request asks for. It is worked out once, as the request comes in. */
export interface Owner {
  /**
   * - `user`: a partition or the app's headers say who asks.
   * - `presumed`: a user was signed in when last a page said so, but this page has yet to.
   * - `nobody`: nothing names a user, although a cookie that a worker cannot see may still decide.
   * - `unsure`: storage or the `partition` option could not say, or the user who asked has left.
   */
  readonly kind: 'user' | 'presumed' | 'nobody' | 'unsure';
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
  /** Whether what it downloads may be stored. A private image that is only viewed also needs `all`. */
  readonly writes: boolean;
  /** The HTTP cache ignores `Authorization`, knows no partition, and cannot be cleared. */
  readonly usesHttpCache: boolean;
}

export function rightsOf({ kind, hasToken }: Owner): Rights {
  switch (kind) {
    case 'user':
      return { trusts: 'all', writes: true, usesHttpCache: false };
    case 'presumed':
      return { trusts: 'public', writes: true, usesHttpCache: false };
    case 'nobody':
      return { trusts: 'public', writes: true, usesHttpCache: !hasToken };
    case 'unsure':
      return { trusts: 'none', writes: false, usesHttpCache: false };
  }
}
