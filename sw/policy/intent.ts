// What a request is for. It is worked out once, and each stage reads the part that concerns it.

/** What the answer must do. */
export interface Purpose {
  readonly name: 'show' | 'prefetch' | 'revalidate';
  /** It carries the bytes, and counts as a hit or a miss. */
  readonly needsBytes: boolean;
  /** It is a success only once the image is whole on disk. */
  readonly mustStore: boolean;
  /** The app has asked for it to be stored. What is only viewed is not, if it may be anyone's. */
  readonly isExplicit: boolean;
}

export const SHOW: Purpose = {
  name: 'show',
  needsBytes: true,
  mustStore: false,
  isExplicit: false,
};
export const PREFETCH: Purpose = {
  name: 'prefetch',
  needsBytes: false,
  mustStore: true,
  isExplicit: true,
};
/** For an image that a page has shown past the store. */
export const STORE_VIEWED: Purpose = { ...PREFETCH, isExplicit: false };
/** For a client that is showing stale pixels already. */
export const REVALIDATE: Purpose = { ...SHOW, name: 'revalidate', needsBytes: false };

export interface Intent extends Purpose {
  /** When a stored copy answers with no server asked. */
  readonly usesCopy: 'as-http-allows' | 'if-fresh' | 'unless-invalidated' | 'always' | 'never';
  /** A stored copy may stand in when the network fails. */
  readonly allowsFallback: boolean;
}

interface Asked {
  from: 'page' | 'client';
  fromHttpCache?: boolean;
  cache: RequestCache;
}

export function intentOf(purpose: Purpose, { from, fromHttpCache, cache }: Asked): Intent {
  // A fetch event's cache mode is part of HTTP's own rules.
  if (from === 'page') return { ...purpose, usesCopy: 'as-http-allows', allowsFallback: true };
  // What the page showed past the worker may be newer than our copy, and a client that reloads is
  // promised the server's answer or an error.
  if (fromHttpCache || cache === 'reload')
    return { ...purpose, usesCopy: 'never', allowsFallback: false };
  const usesCopy = cache === 'only-if-cached' ? 'always' : USES_COPY[purpose.name];
  return { ...purpose, usesCopy, allowsFallback: true };
}

const USES_COPY = {
  show: 'as-http-allows',
  prefetch: 'unless-invalidated',
  revalidate: 'if-fresh',
} as const;
