import { setBounded } from '../../common/bounded.js';
import type { Partition } from '../../common/changes/change.js';
import { shared } from '../../common/shared-session.js';
import type { PageStore } from './store.js';

/** Whose a response is. */
export interface Owner {
  partition: Partition;
  /** Whether that user's `clear` has come since the request began. */
  isCleared(): boolean;
}

export type FindOwner = (of: 'page' | 'files') => Promise<Owner | undefined>;

const MAX_PAGES = 200;

export const EVERYONE: Owner = { partition: null, isCleared: () => false };

/** Follows the image cache's partitions. In a worker with no image cache, all is everyone's. */
export class Users {
  /** The partition of each `clear` so far. `undefined` stands for all. */
  readonly #clears: (Partition | undefined)[] = [];
  readonly #navigations = new Map<string, FindOwner>();

  constructor(store: PageStore) {
    // A worker may create its image cache further down in its script.
    queueMicrotask(() => {
      shared.offlineImageCacheSession?.clearers.add((partition) => {
        this.#clears.push(partition);
        return store.edit((index) =>
          index.delete(index.all().filter(({ owner }) => isClearedBy(partition, owner))),
        );
      });
    });
  }

  /** Whose copies may answer a page. If that is unknown, only everyone's. */
  async reader(pageId: string, event: ExtendableEvent): Promise<Partition> {
    return (await signedIn(pageId, event)).partition ?? null;
  }

  /**
   * Call this as a request begins, and its result as the response arrives. That gives `undefined`
   * if nobody can tell whose the response is.
   */
  follow(pageId: string, event: ExtendableEvent): FindOwner {
    const clears = this.#clears.length;
    // A navigation may sign somebody in, so the `partition` option is asked only after it.
    const isNavigation = event instanceof FetchEvent && event.request.mode === 'navigate';
    const atStart = isNavigation ? lastKnown() : signedIn(pageId, event).then(lastKnown);
    const find: FindOwner = async (of) => {
      const before = await atStart;
      // An app's scripts are still loading as it signs its user in. A page may have that user's data.
      if (before !== (await lastKnown()))
        return before === null && of === 'files' ? EVERYONE : undefined;
      const { partition, isSure } = await signedIn(pageId, event);
      if (partition === undefined || !isSure) return undefined;
      const isCleared = (): boolean =>
        this.#clears.slice(clears).some((cleared) => isClearedBy(cleared, partition));
      return { partition, isCleared };
    };
    if (isNavigation) setBounded(this.#navigations, pageId, find, MAX_PAGES);
    return find;
  }

  /** The same for all that a page has loaded since it was opened. */
  followFromStart(pageId: string, event: ExtendableEvent): FindOwner {
    return this.#navigations.get(pageId) ?? this.follow(pageId, event);
  }
}

/** What is everyone's is the app itself, which must still open after its images are cleared. */
function isClearedBy(cleared: Partition | undefined, owner: Partition): boolean {
  return owner !== null && (cleared === undefined || cleared === owner);
}

async function lastKnown(): Promise<Partition | undefined> {
  const session = shared.offlineImageCacheSession;
  return session ? session.lastKnown() : null;
}

async function signedIn(
  pageId: string,
  event: ExtendableEvent,
): Promise<{ partition: Partition | undefined; isSure: boolean }> {
  const page = { pageId, waitUntil: (work: Promise<unknown>) => event.waitUntil(work) };
  return shared.offlineImageCacheSession?.signedIn(page) ?? { partition: null, isSure: true };
}
