import type { Partition } from '../changes/change.js';
import type { ErrorCode, PackedError } from '../errors.js';
import type { Box, Size } from '../image/fit.js';
import { parseSizedUrl } from '../image/sized-url.js';
import type { Task } from './tasks.js';
import { type Notice, VERSION } from './versions.js';

export type { Partition };

export const DEFAULT_NAME = 'images';
export const DEFAULT_TIMEOUT_MS = 30_000;

/** The pinned set of the photos that wait to be sent. It is the only one that may exceed the limits. */
export const OUTBOX_PIN = 'offline-image-cache:outbox';

/** On a request that only serves to flush the document's image cache. The worker ends it at once. */
export const FLUSH_ACCEPT = 'application/x-offline-image-cache-flush';

/**
 * An `<img>` of the worker's own script shows whether images reach the cache, and with which
 * `Accept` and referrer policy. If they do not, the server is asked for nothing that it lacks.
 */
export const PROBE_WIDTH = 7;

/** One `postMessage`: everything that one task had to say to one cache. */
export interface Envelope<Item> {
  imageCache: string;
  /** Of the envelope, which is frozen. */
  version: 1;
  /** The sender's version of the package. */
  release?: string;
  items: Item[];
  /**
   * The id of the latest change that the worker has announced. A page sends back the last one that it
   * has received, and so shows that bytes sent through a port can overtake no change.
   */
  lastChangeId?: string;
}

export function envelope<Item>(name: string, items: Item[], lastChangeId?: string): Envelope<Item> {
  return { imageCache: name, version: 1, release: VERSION, items, lastChangeId };
}

export function isEnvelope<Item>(data: unknown, name: string): data is Envelope<Item> {
  return (data as Envelope<Item> | null)?.imageCache === name;
}

export type Priority = 'high' | 'auto' | 'low';
/** The queues rank work by number, and higher goes first. */
export const URGENCY: Readonly<Record<Priority, number>> = { low: -1, auto: 0, high: 1 };
export type Credentials = 'omit' | 'same-origin' | 'include';
export type CacheMode = 'default' | 'reload' | 'only-if-cached';

export interface Progress {
  loaded: number;
  /** `undefined` while unknown. It equals `loaded` in the last report, and only there. */
  total: number | undefined;
}

export interface DownloadProgress extends Progress {
  /** Tells a new download of a URL from a second report about the same one. */
  download: string;
  /** If it were cut, it could go on from where it is. */
  isResumable?: boolean;
}

export interface Limits {
  maxBytes: number;
  maxEntries: number;
}

export interface TierStats {
  bytes: number;
  entries: number;
  limits: Limits;
  hits: number;
  misses: number;
  /** Entries dropped to make room or for lack of use. */
  evictions: number;
}

export interface DiskStats extends TierStats {
  pinnedBytes: number;
  pinnedEntries: number;
  /** Counted apart from `entries` and `bytes`, as their size is unknown. */
  opaqueEntries: number;
  /** Only for one partition: when a `clear` last removed all of it, pins included. 0 if never. */
  clearedAt?: number;
}

export interface PinSet {
  name: string;
  entries: number;
  bytes: number;
}

/** Everything that decides which image a server sends. */
export interface ImageRequest {
  url: string;
  headers: [string, string][];
  credentials: Credentials;
}

/** Equal for all requests that one download answers, and so for every size of an image. */
export function imageKey({ url, headers, credentials }: ImageRequest): string {
  return JSON.stringify([parseSizedUrl(url).original, headers, credentials]);
}

export interface QueueStats {
  active: number;
  queued: number;
}

export interface GetArgs extends ImageRequest {
  /** `bytes` sends the image back, `stored` makes sure that it is on disk, `fresh` revalidates. */
  want: 'bytes' | 'stored' | 'fresh';
  cache?: CacheMode;
  /** How many of the page's downloads may run at once, beside this one. */
  concurrency?: number;
  /** Its place in line among those of its priority. If its turn does not come soon, it gives `undefined`. */
  place?: number;
  /** The size to shrink it to. */
  box?: Box;
  /** If not, a file that is only a little larger than the box is not worth shrinking. */
  isExact?: boolean;
  /** What a download leaves on disk; `entry` is the record alone, for renditions to attach to. */
  keep?: 'original' | 'entry' | 'nothing';
  pin?: string;
  /** Equal for all images of one prefetch. */
  batch?: string;
  priority?: Priority;
  timeoutMs?: number;
  /** Who was signed in when the app asked. */
  partition?: Partition;
  /** Ask as a plain `<img>` would; `shown` is one that the page loaded past the worker. */
  as?: 'img' | 'shown';
  /** For `stored`: the page has only viewed it, and the app has not asked to store it. */
  isViewed?: boolean;
  /** The page's URL, and how much of it a server may be told. */
  referrer?: string;
  referrerPolicy?: string;
}

export interface GetResult {
  /** The URL as the worker's `key` option sees it. */
  key: string;
  /** The key of the image that a server has made it from. */
  source?: string;
  /** A digest of the original bytes. */
  version: string;
  type: string;
  length: number;
  from: 'disk' | 'network';
  freshUntil: number;
  /** The server forbids keeping it. */
  noStore?: boolean;
  /** It has neither a lifetime nor a validator, so the server may make it anew at each request. */
  dynamic?: boolean;
  /** The copy is an opaque response, so nobody could check that it is an image. */
  unchecked?: boolean;
  /** It is another size or form than was asked for, which must give way when the network is back. */
  substitute?: boolean;
  /** Set if it is on disk. */
  entryId?: string;
  bytes?: ArrayBuffer;
  /** Set if `bytes` is a rendition: the size of the original. */
  natural?: Size;
  renditionType?: string;
}

export interface PutArgs extends ImageRequest, Pick<GetArgs, 'pin' | 'partition'> {
  file: Blob;
  /** The page knows whose it is, whether or not the `partition` option can say so now. */
  isSure?: boolean;
}

/** Why an image is stored or not. */
export interface Explanation {
  /** Whether a plain `<img>` of that URL would show with no network. */
  offline: boolean;
  /** Any other is the code of the last refusal. */
  reason:
    | 'stored'
    | 'no-original'
    | 'not-seen'
    | 'no-worker'
    | 'bypassed'
    | 'not-matched'
    | 'no-store'
    | 'private'
    | 'opaque'
    | ErrorCode;
  /** What to do about it. */
  message: string;
}

/** Stored bytes that turned out to be unusable. */
export interface Damage {
  entryId: string;
  version: string;
  /** They are a rendition's, not the original's. */
  rendition: boolean;
}

export interface DiskStatus {
  /** On disk, at any size. */
  stored: boolean;
  /** Its plain URL shows offline, and not only a size of it. */
  original: boolean;
  pinned: boolean;
  /** On its way. */
  pending: boolean;
  /** Set if the only copy is from a host without CORS, and so could be an error page. */
  unchecked?: boolean;
}

/** Several images of one partition: those with these URLs, or whose URL begins with the prefix. */
export interface Selection {
  urls?: string[];
  prefix?: string;
}

/** One stored image. */
export interface StoredImage {
  /** The name that it is stored under: its URL, after the worker's `key` option. */
  url: string;
  /** With its renditions. 0 for a copy from a host without CORS, which cannot be measured. */
  bytes: number;
  /** The media type, going by the bytes. Empty for a copy from a host without CORS. */
  type: string;
  pins: string[];
  /** When it was last used, as from `Date.now()`. */
  usedAt: number;
}

export interface EntriesArgs {
  prefix?: string;
  pin?: string;
  /** Who was signed in when the app asked. Default: whoever is now. */
  partition?: Partition;
  /** `next` of the page before. */
  after?: string;
}

export interface EntriesPage {
  /** May be empty although more pages follow. */
  entries: StoredImage[];
  /** Absent on the last page. */
  next?: string;
}

type NoArgs = Record<string, never>;

/** What a client can ask of the worker. Some are frozen: see `versions.ts`. */
export interface Calls {
  /** `lastRecall` is the `at` of the last revocation that the tab has obeyed. */
  hello(args: { lastRecall: number; tasks: true; isNamed?: boolean }): {
    partition?: Partition;
    /** It has been named since this page was opened. If not, it is only the last that was known. */
    isNamed?: boolean;
    /** The page's own timing may not show this: Chromium's does not if the worker had to start. */
    sawNavigation?: boolean;
    maxImageBytes?: number;
    /** Kept pages include the client's late parts. */
    keepsPages?: boolean;
  };
  /** The result of a task. */
  done(args: { id: string; result?: unknown }): void;
  /** What else each URL goes by. */
  names(args: { urls: string[] }): string[][];
  /** Those of the URLs that the `headers` option is for. */
  needHeaders(args: { urls: string[] }): string[];
  /** For an `<img>` that has failed. Gives whether another of its candidates will stand in. */
  standIn(args: { url: string; candidates: string[] }): boolean;
  /** Which of these calls the worker knows nothing of, because it was stopped. */
  lost(args: { ids: string[] }): string[];
  cancel(args: { id: string }): void;
  get(args: GetArgs): GetResult | undefined;
  /** A small stored form of the image, if the store may answer for it without asking. */
  preview(args: ImageRequest & { partition?: Partition }): GetResult | undefined;
  discard(args: Damage): boolean;
  status(args: ImageRequest & { partition?: Partition }): DiskStatus;
  evict(args: { url: string }): boolean;
  /** `partition` defaults to the current one. */
  evictMany(args: Selection & { partition?: Partition }): boolean;
  /** One `url` is marked for every user, as by `evict`, and the rest as by `evictMany`. */
  invalidate(args: Selection & { url?: string; partition?: Partition }): boolean;
  put(args: PutArgs): void;
  /** What was `put` is on its way to the server's own URL, and shows there only until it has come. */
  sent(args: { url: string; partition: Partition; freshSeconds: number }): void;
  /** Evicts for the sake of the browser's quota. Gives whether anything went. */
  makeRoom(args: { bytes: number }): boolean;
  /** See `DiskStats.clearedAt`. */
  clearedAt(args: { partition: Partition }): number;
  explain(args: ImageRequest & Pick<GetArgs, 'partition'>): Explanation;
  entries(args: EntriesArgs): EntriesPage;
  clear(args: { partition?: Partition }): boolean;
  clearUnpinned(args: { partition?: Partition }): boolean;
  /** Gives whether it differs from the one before. */
  setPartition(args: { partition: Partition }): boolean;
  /** No other app is on this origin, so the store that apps used to share can go. */
  deleteShared(args: NoArgs): void;
  setLimits(args: Partial<Limits>): void;
  /** Without `partition`, everyone's. */
  stats(args: { partition?: Partition }): DiskStats;
  queueStats(args: NoArgs): QueueStats;
  pins(args: NoArgs): PinSet[];
  unpin(args: { name: string; urls?: string[]; partition?: Partition }): boolean;
}

export type Op = keyof Calls;
export type Args<O extends Op> = Parameters<Calls[O]>[0];
export type Result<O extends Op> = ReturnType<Calls[O]>;

export interface Call<O extends Op = Op> {
  id: string;
  op: O;
  args: Args<O>;
}

/** URLs that the browser was allowed to reuse from its memory, and no longer is. */
export interface Revocation {
  urls: string[];
  at: number;
  /** The page may be showing them already, and is to ask again. */
  late?: boolean;
}

/** From the worker: about a call if it has an `id`, otherwise a change or a plain `<img>`. */
export interface Report {
  id?: string;
  url?: string;
  result?: unknown;
  error?: PackedError;
  progress?: DownloadProgress;
  /** Told to every page, as it makes pixels out of date. */
  change?: Notice;
  /** The current user's images that were stored, removed, pinned or unpinned. None: too many. */
  stored?: { partition: Partition; urls?: string[] };
  task?: Task;
  /** The page's own, as its probe showed it. */
  referrerPolicy?: string;
  recall?: Revocation;
  /** Corrects a page that has the wrong idea of who is signed in. */
  partition?: Partition;
  /** Firefox stops a worker that gets no event for a minute, so a busy one asks for a `hello`. */
  keepAlive?: boolean;
}
