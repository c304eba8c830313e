import type { Size } from '../../common/fit.js';
import type { Limits, Partition } from '../../common/messages.js';
import type { Freshness } from '../freshness.js';

/** Released stores must stay readable: a change here needs a new version and a step in `upgrade`. */
export const SCHEMA_VERSION = 1;

export interface Rendition extends Size {
  length: number;
}

/** All that is known of one stored response, apart from its bytes. */
export interface Entry extends Freshness {
  /** See `keys.ts`. Ids sort by URL, so one range holds every variant of it. */
  id: string;
  partition: Partition;
  vary: string[];
  /** A digest of the bytes. For an opaque response, its name in Cache Storage. */
  version: string;
  /** Going by the bytes. */
  type: string;
  length: number;
  headers: [string, string][];
  sameOrigin: boolean;
  opaque: boolean;
  /** Whether the original's bytes are kept. */
  original: boolean;
  /** Smallest first. */
  renditions: Rendition[];
  /** The original's upright size, once it has a rendition. */
  natural?: Size;
  pins: string[];
  usedAt: number;
  /** The place in line for eviction. A pinned entry has none, so the index never offers it. */
  rank?: Rank;
}

/** Opaque entries have a limit of their own, so they queue apart. */
export type Lane = 'readable' | 'opaque';

export type Rank = [lane: Lane, tick: number];

/** Sums over all entries, kept in step with them so that no write has to scan. */
export interface Totals {
  bytes: number;
  entries: number;
  pinnedBytes: number;
  pinnedEntries: number;
  opaqueEntries: number;
  pinnedOpaqueEntries: number;
  /** Counts uses. Unlike the time, it never goes back. */
  tick: number;
  hits: number;
  misses: number;
  evictions: number;
}

export interface Settings {
  partition?: Partition;
  /** From `setLimits`. They lapse when the worker's own options, `over`, change. */
  limits?: Limits & { over: Limits };
}

export interface Tables {
  /** Each `Entry` by its id, with an index on `rank` and one on `pins`. */
  entries: IDBObjectStore;
  /**
   * ArrayBuffers by `bodyKey`. They lie apart, so that recording a use rewrites no bytes. For why
   * not Blobs, see docs/performance.md.
   */
  bodies: IDBObjectStore;
  /** `totals`, `settings` and `uses`, any of which may be missing. */
  meta: IDBObjectStore;
}

export const TABLES = ['entries', 'bodies', 'meta'];

export function storageName({ name }: { name: string }): string {
  return `offline-image-cache:${name}`;
}

export function upgrade(database: IDBDatabase): void {
  const entries = database.createObjectStore('entries', { keyPath: 'id' });
  entries.createIndex('rank', 'rank');
  entries.createIndex('pins', 'pins', { multiEntry: true });
  database.createObjectStore('bodies');
  database.createObjectStore('meta');
}

export function bodyKey(id: string, rendition?: Size): string {
  return rendition ? `${id} ${rendition.width}x${rendition.height}` : id;
}

export function bytesOf({ original, length, renditions }: Entry): number {
  return renditions.reduce((sum, rendition) => sum + rendition.length, original ? length : 0);
}

/** All keys that begin with `prefix`, or with `last`, and those between. */
export function startingWith(prefix: string, last = prefix): IDBKeyRange {
  return IDBKeyRange.bound(prefix, `${last}\uffff`);
}

export function inLane(lane: Lane): IDBKeyRange {
  return IDBKeyRange.bound([lane, 0], [lane, Infinity]);
}
