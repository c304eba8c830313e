import type { PinSet } from '../../client/index.js';
import { isPassing } from '../../common/errors.js';
import type { Item } from '../queue/item-store.js';
import type { Album, AlbumFailure, KeepOptions } from './types.js';

/** Its name is its pinned set's. Its content is its URLs, and is deleted first when it ends. */
export interface AlbumRecord extends Item, KeepOptions {
  keptAt: number;
  /** The cache's `clearedAt` when it was kept, or when a worker could first say. */
  clearedAt: number | undefined;
  /** How the last try ended. */
  outcome?: AlbumOutcome;
}

export interface AlbumOutcome {
  /** What the limits left for more pins. Release 0.4 did not save it. */
  room?: SetSize;
  /** The limits are what stopped it, and not the browser's quota, whose end nothing tells of. */
  isOverBudget?: boolean;
  failed: AlbumFailure[];
  /** The pinned set as that try left it. */
  set: SetSize;
}

export type SetSize = Pick<PinSet, 'entries' | 'bytes'>;

/** About eight minutes of them. After that, it is tried at each start and when the network returns. */
const MAX_TRIES_IF_REFUSED = 8;

export function isClearedBy(clearedAt: number, album: AlbumRecord): boolean {
  if (album.clearedAt !== undefined) return clearedAt > album.clearedAt;
  // It was kept with no worker to ask. A time to come is from before the clock was set back.
  return clearedAt > album.keptAt && clearedAt <= Date.now();
}

export function isMore(room: SetSize, before: SetSize | undefined): boolean {
  return !before || room.bytes > before.bytes || room.entries > before.entries;
}

export function sizeOfSet(sets: PinSet[], name: string): SetSize {
  const { entries = 0, bytes = 0 } = sets.find((set) => set.name === name) ?? {};
  return { entries, bytes };
}

export function isSameSize(one: SetSize, other: SetSize): boolean {
  return one.entries === other.entries && one.bytes === other.bytes;
}

export function needsNetwork({ code, status = 0 }: AlbumFailure): boolean {
  return code === 'network' || code === 'timeout' || (code === 'http' && isPassing(status));
}

/** An expired session or a Wi-Fi portal looks like a refusal, and ends with no event to tell of it. */
function mayPass({ code, status }: AlbumFailure): boolean {
  if (code === 'http') return status === 401 || status === 403;
  return code === 'not-an-image' || code === 'cors' || code === 'not-cached';
}

export function deservesTimer(failed: AlbumFailure[], tries: number): boolean {
  return failed.some(needsNetwork) || (tries <= MAX_TRIES_IF_REFUSED && failed.some(mayPass));
}

/** What the app is told. `missing` are the members that would not show offline now. */
export function describe(
  { name, outcome }: AlbumRecord,
  total: number,
  missing: ReadonlySet<string>,
  set: SetSize,
  mayDownload: boolean,
): Album {
  const stored = total - missing.size;
  // One that was refused its pin has failed, although it shows for now.
  const open =
    outcome?.failed.filter(({ url, code }) => missing.has(url) || code === 'quota') ?? [];
  const failed = open.filter((failure) => !needsNetwork(failure));
  const stateNow = (): Album['state'] => {
    // Until a try has ended with the set as it is, what is stored may not be pinned.
    const isSettled = !!outcome && isSameSize(outcome.set, set);
    const isExplained = open.filter(({ url }) => missing.has(url)).length === missing.size;
    if (!isSettled || !isExplained)
      return mayDownload || stored === total ? 'downloading' : 'waiting';
    if (open.length > failed.length) return 'waiting';
    return failed.length > 0 ? 'failed' : 'complete';
  };
  return { name, total, stored, bytes: set.bytes, state: stateNow(), failed };
}
