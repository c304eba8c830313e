import type { DBSchema, IDBPObjectStore, IDBPTransaction } from 'idb';
import type { Size } from '../../common/image/fit.js';
import type { Limits, Partition } from '../../common/messages/protocol.js';
import type { Membership } from '../policy/families.js';
import type { Pinned } from '../policy/forms.js';
import type { HeaderList } from '../policy/headers.js';
import { totalLength } from '../policy/renditions.js';
import type { Copy } from '../policy/who-answers.js';

/** Released stores must stay readable: a change here needs a new version and a step in `upgrade`. */
export const SCHEMA_VERSION = 3;

/** All that is known of one stored response, apart from its bytes. */
export interface Entry extends Copy, Pinned {
  /** See `policy/keys.ts`. Ids sort by URL, so one range holds every variant of it. */
  id: string;
  partition: Partition;
  vary: string[];
  /** A digest of the bytes. For an opaque response, its name in Cache Storage. */
  version: string;
  /** Going by the bytes. Empty for an opaque response. */
  type: string;
  /** 200 if absent. */
  status?: number;
  headers: HeaderList;
  sameOrigin: boolean;
  opaque: boolean;
  /** `version` again for an opaque response, so that an index holds those alone. */
  responseId?: string;
  family?: Membership;
  /** Where a redirect to another origin led, without the query. */
  movedTo?: string;
  /** When it was asked for. Entries from before schema 3 lack it. */
  requestedAt?: number;
  /** It was invalidated: it must be revalidated by a request that begins after this moment. */
  doubtedUntil?: number;
  /** See `ChangeLog.noteRefreshed`. */
  refreshedAt?: number;
  usedAt: number;
  /** The place in line for eviction. An entry with nothing that may be evicted has none. */
  rank?: Rank;
}

/** Opaque entries have a limit of their own, so each kind has its own line. */
export type Kind = 'readable' | 'opaque';

export type Rank = [kind: Kind, tick: number];

/** Sums over all entries, kept in step with them so that no write has to scan. */
export interface Totals {
  bytes: number;
  entries: number;
  pinnedBytes: number;
  pinnedEntries: number;
  opaqueEntries: number;
  pinnedOpaqueEntries: number;
  /** Those of no partition, opaque or not. An index cannot hold `null`, so cannot tell this. */
  nobodysEntries: number;
  /** Counts uses. Unlike the time, it never goes back. */
  tick: number;
  hits: number;
  misses: number;
  evictions: number;
}

/** By the JSON of a partition and a set's name. */
export type PinSums = Map<string, { entries: number; bytes: number }>;

export interface Settings {
  partition?: Partition;
  /** From `setLimits`. They lapse when the worker's own options, `over`, change. */
  limits?: Limits & { over: Limits };
}

/** That an entry was used, and when. See `uses.ts`. */
export type Use = [id: string, at: number];

/** The store's own records in `meta`, any of which may be missing. See `state.ts` for the others. */
export interface Meta {
  totals: Totals;
  settings: Settings;
  uses: Use[];
  pinSums: PinSums;
}

export interface Schema extends DBSchema {
  entries: {
    key: string;
    value: Entry;
    indexes: { rank: Rank; pins: string; partition: string; source: string; responseId: string };
  };
  /**
   * By `bodyKey`. They lie apart, so that recording a use rewrites no bytes. For why they are not
   * Blobs, see docs/architecture.md.
   */
  bodies: { key: string; value: ArrayBuffer };
  meta: { key: string; value: unknown };
}

export const STORE_NAMES = ['entries', 'bodies', 'meta'] as const;

type StoreName = (typeof STORE_NAMES)[number];

export type Transaction<Mode extends IDBTransactionMode> = IDBPTransaction<
  Schema,
  ArrayLike<StoreName>,
  Mode
>;

/** The object stores within one transaction. */
export type Tables<Mode extends IDBTransactionMode = 'readonly' | 'readwrite'> = {
  [Name in StoreName]: IDBPObjectStore<Schema, ArrayLike<StoreName>, Name, Mode>;
};

export function readMeta<Name extends keyof Meta>(
  { meta }: Pick<Tables<IDBTransactionMode>, 'meta'>,
  name: Name,
): Promise<Meta[Name] | undefined> {
  return meta.get(name) as Promise<Meta[Name] | undefined>;
}

export function bodyKey(id: string, rendition?: Size): string {
  return rendition ? `${id} ${rendition.width}x${rendition.height}` : id;
}

/** Of an opaque response. Not the image's URL, where the app's own `caches.match` would find it. */
export function addressOf({ version }: Entry): string {
  return `${location.origin}/offline-image-cache/opaque/${version}`;
}

export function bytesOf({ original, length, renditions }: Entry): number {
  return (original ? length : 0) + totalLength(renditions);
}

export function pinnedBytesOf(entry: Entry): number {
  return bytesOf(entry) - totalLength(entry.renditions.filter(({ spare }) => spare));
}

/** Sorts after any character that a key can go on with. */
export const LAST_CHAR = '\uffff';

/** All keys that begin with `prefix`, or with `last`, and those between. */
export function startingWith(prefix: string, last = prefix): IDBKeyRange {
  return IDBKeyRange.bound(prefix, last + LAST_CHAR);
}

export function ranksOf(kind: Kind): IDBKeyRange {
  return IDBKeyRange.bound([kind, 0], [kind, Infinity]);
}
