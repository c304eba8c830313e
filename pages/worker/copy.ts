import type { Partition } from '../../common/changes/change.js';

/** What is kept under a URL. */
export interface Copy {
  /**
   * - `page`: a whole HTML document.
   * - `redirect`: the server sent a visitor on to `target`.
   * - `route`: a router showed this URL in the document of `target`.
   * - `file`: a script, a style, a font or WebAssembly.
   * - `opaque`: such a file from another origin, loaded without CORS.
   * - `private`: only a note that this file may not be kept, so that no page counts it as missing.
   */
  kind: 'page' | 'redirect' | 'route' | 'file' | 'opaque' | 'private';
  url: string;
  /** `null` is everyone. */
  owner: Partition;
  bytes: number;
  storedAt: number;
  usedAt: number;
  digest?: string;
  /** Its digest in the build's list, if it was kept as one of the build's. */
  revision?: string;
  /** The scripts and styles that a page's HTML names. */
  needs?: string[];
  target?: string;
}

/** Whether it answers for a page, and not for one of a page's files. */
export function isForPage({ kind }: Pick<Copy, 'kind'>): boolean {
  return kind === 'page' || kind === 'redirect' || kind === 'route';
}
