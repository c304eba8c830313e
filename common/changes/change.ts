import { parseSizedUrl } from '../image/sized-url.js';

/** Who is signed in. `null` is nobody. */
export type Partition = string | null;

export type Reason =
  /** The app has removed images. */
  | 'evict'
  | 'clear'
  /** The app has stored an image of its own, or says that the server's have changed. */
  | 'put'
  | 'invalidate'
  /** The server has given a new version, or no longer has the image. */
  | 'update'
  | 'gone'
  /** Another user has signed in. */
  | 'partition';

/** What happened, and to which images of which owner. One that names none is about them all. */
export interface Change {
  readonly reason: Reason;
  /** Whose images, or everyone's. For a sign-in it is the new user, and everyone else's are meant. */
  readonly partition?: Partition;
  /** As the app named them: one image, a list, or all whose name begins with a prefix. */
  readonly url?: string;
  readonly urls?: string[];
  readonly prefix?: string;
  /** The same images under the names that the worker stores them by. */
  readonly keys?: string[];
  /** For `clear`: false if what is pinned stays. */
  readonly pinned?: false;
  /** For a change that had to wait for a worker: when the app made it, as from `Date.now()`. */
  readonly madeAt?: number;
  /** Only this version is meant. */
  readonly oldVersion?: string;
  /** For `invalidate`: an answer to a request from before this moment does not settle it. */
  readonly until?: number;
  /** The browser's HTTP cache holds nothing that it makes wrong. */
  readonly sparesHttpCache?: boolean;
}

/** A picture that someone holds or awaits. What is not known of it may be anything. */
export interface Picture {
  /** All that it goes by: its URL, its key, and the source that a server made it from. */
  readonly names: readonly string[];
  readonly partition?: Partition;
  readonly version?: string;
}

/** Whether a change concerns a picture, by any of its names. */
export function concerns(change: Change, picture: Picture): boolean {
  const { reason, partition, prefix, oldVersion } = change;
  if (reason === 'partition') return picture.partition !== partition;
  if (differ(partition, picture.partition) || differ(oldVersion, picture.version)) return false;
  if (prefix !== undefined) return picture.names.some((name) => name.startsWith(prefix));
  const named = namesIn(change);
  return !named || picture.names.some((name) => named.has(name));
}

/** A list is compared with many pictures, so it is turned into a set only once. */
const nameSets = new WeakMap<Change, ReadonlySet<string>>();

/** The images that a change lists, or `undefined` if it goes by a prefix or is about them all. */
export function namesIn(change: Change): ReadonlySet<string> | undefined {
  const { url, urls = url === undefined ? undefined : [url], prefix, keys = [] } = change;
  if (!urls || prefix !== undefined) return undefined;
  const names = nameSets.get(change) ?? new Set([...urls.map(originalUrl), ...keys]);
  nameSets.set(change, names);
  return names;
}

/** Whether the old picture is gone or replaced, so that a download must not bring it back. */
export function removes({ reason, pinned }: Change, isPinned = false): boolean {
  if (isPinned && pinned === false) return false;
  return reason === 'evict' || reason === 'clear' || reason === 'put' || reason === 'gone';
}

/** Whether a server's answer caused it. That download has the new picture, and need not be repeated. */
export function isFromServer({ reason }: Change): boolean {
  return reason === 'update' || reason === 'gone';
}

/** Whatever happens to an image happens to all of its sized URLs, so they go by one name. */
export function originalUrl(url: string): string {
  return parseSizedUrl(url).original;
}

function differ<T>(one: T | undefined, other: T | undefined): boolean {
  return one !== undefined && other !== undefined && one !== other;
}
