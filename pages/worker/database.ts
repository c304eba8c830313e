// What the page cache stores, in IndexedDB.
import { type DBSchema, type IDBPDatabase, openDB } from 'idb';
import type { Partition } from '../../common/changes/change.js';
import type { Body } from './body.js';
import { PAGES_NAME } from './names.js';

/** What is kept under a URL that was visited. */
export interface CachedFile {
  /**
   * - `page`: a whole HTML document.
   * - `redirect`: the server sent a visitor on to `target`.
   * - `route`: a router showed this URL in the document of `target`.
   * - `file`: a script, a style, a font or WebAssembly. One that was redirected has only a `target`.
   * - `opaque`: a note that the browser's HTTP cache may have such a file, from another origin.
   */
  kind: 'page' | 'redirect' | 'route' | 'file' | 'opaque';
  url: string;
  /** A page's digest, since a URL may have two versions of a page. It has one link, and one file. */
  version: 'link' | 'file' | (string & {});
  /** The hashed scripts and styles of a build that a page names. */
  needs?: string[];
  /** The network failed while this version of a page was loading its files. */
  isCut?: boolean;
  target?: string;
  /** Set if only the word `public` says that a page is everyone's. An index takes no boolean. */
  untilUserChanges?: 1;
  /** Who was signed in when an opaque file was loaded. */
  user?: Partition;
}

/** Its moments are counts of writes, so that no order rests on the clock. */
export interface StoredFile extends CachedFile {
  bytes: number;
  storedAt: number;
  usedAt: number;
}

export interface KeptBuild {
  /** By URL, the digest of each page and file. */
  files: Record<string, string>;
  /** How often a later build has stayed incomplete, although the server was there. */
  failures: number;
  /** The ids of the tabs that were open when a later build took its place. */
  tabs: string[];
}

export type FileKey = [url: string, version: string];
export type PageTotals = { bytes: number; count: number; writes: number };

export interface PageSchema extends DBSchema {
  copies: {
    key: FileKey;
    value: StoredFile;
    indexes: { usedAt: number; kind: [string, number]; version: string; untilUserChanges: 1 };
  };
  bodies: { key: FileKey; value: Body };
  totals: { key: 'copies'; value: PageTotals };
  /** By URL and digest, so that builds share what they have in common. */
  built: { key: FileKey; value: Body };
  /** The one that answers comes first. */
  builds: { key: 'all'; value: KeptBuild[] };
}

let opening: Promise<IDBPDatabase<PageSchema>> | undefined;

/** If the database is deleted or fails, the next call opens it anew. */
export function database(): Promise<IDBPDatabase<PageSchema>> {
  const forget = (): void => {
    opening = undefined;
  };
  opening ??= openDB<PageSchema>(PAGES_NAME, 1, {
    upgrade(db) {
      const copies = db.createObjectStore('copies', { keyPath: ['url', 'version'] });
      copies.createIndex('kind', ['kind', 'usedAt']);
      for (const name of ['usedAt', 'version', 'untilUserChanges'] as const)
        copies.createIndex(name, name);
      for (const name of ['bodies', 'totals', 'built', 'builds'] as const)
        db.createObjectStore(name);
    },
    blocking(_from, _to, event) {
      (event.target as IDBDatabase).close();
      forget();
    },
    terminated: forget,
  });
  opening.catch(forget);
  return opening;
}
