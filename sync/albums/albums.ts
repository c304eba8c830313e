import type { EvictDetail } from '../../client/index.js';
import { pause } from '../../common/async/time.js';
import type { Partition } from '../../common/changes/change.js';
import {
  aBoolean,
  aName,
  anObject,
  aUrlList,
  check,
  checkFields,
  storeRules,
} from '../../common/validate.js';
import { missingOf } from '../missing.js';
import { coalesced } from '../queue/coalesce.js';
import { BaseListing, type ListingOptions } from '../queue/listing.js';
import { PersistentQueue } from '../queue/persistent-queue.js';
import type { SyncClient } from '../queue/session.js';
import { persistentUrl } from '../url.js';
import { AlbumDownloads } from './downloads.js';
import {
  type AlbumRecord,
  describe,
  isClearedBy,
  isMore,
  isSameSize,
  sizeOfSet,
} from './record.js';
import type { Album, Albums, KeepOptions } from './types.js';

/** Keeps albums for offline use, and goes on with those that are unfinished. */
export function createAlbums(images: SyncClient, options: ListingOptions = {}): Albums {
  checkFields('options', options, { paused: aBoolean });
  return new PersistentAlbums(images, options);
}

/** Apps call `list` at each `change`. Progress is spaced so that this takes a small share of the time. */
const PAUSE_PER_MEMBER_MS = 1;
const LONGEST_PAUSE_MS = 5000;

/** Implements `Albums`, which documents it. */
class PersistentAlbums extends BaseListing<Album> implements Albums {
  protected readonly queue: PersistentQueue<AlbumRecord, string[]>;
  readonly #downloads: AlbumDownloads;
  /** By album, how many members were missing when `list` last asked for a repair. */
  readonly #repaired = new Map<number, number>();
  #memberCount = 0;
  /** Settles when the calls of `keep` and `remove` so far are saved. */
  #saved: Promise<unknown> = Promise.resolve();

  constructor(images: SyncClient, options: ListingOptions) {
    super();
    const queue = new PersistentQueue<AlbumRecord, string[]>('albums', images, options);
    const signal = queue.closed;
    this.queue = queue;
    this.#downloads = new AlbumDownloads(queue);

    const announce = (): void => void this.dispatchEvent(new Event('change'));
    queue.start(this.#downloads, announce);
    const onCacheChange = coalesced(async () => {
      if (!(await this.#followCache().catch(() => false))) return;
      announce();
      const delay = Math.min(LONGEST_PAUSE_MS, this.#memberCount * PAUSE_PER_MEMBER_MS);
      await pause(delay);
    });
    images.addEventListener('change', onCacheChange, { signal });
    images.addEventListener('evict', ({ detail }) => void this.#onEvict(detail).catch(() => {}), {
      signal,
    });
  }

  async keep(name: string, urls: Iterable<string | URL>, options: KeepOptions = {}): Promise<void> {
    check('name', name, aName);
    checkFields('options', options, { store: anObject });
    checkFields('options.store', options.store ?? {}, storeRules);
    check('urls', urls, aUrlList);
    const members = new Set(
      Array.from(urls, (url, i) => persistentUrl(url, `Item ${i} of the list`)),
    );
    const facts = { name, store: { ...options.store }, keptAt: Date.now() };

    const asked = this.queue.session();
    await this.#inOrder(asked, async ({ user }) => {
      const clearedAt = await this.#downloads.askClearedAt(user);
      await this.queue.list.add({ ...facts, user, clearedAt }, [...members]);
    });
    this.queue.wake();
  }

  protected async read(): Promise<Album[]> {
    const queue = this.queue;
    const albums = await queue.read(async ({ user }) => {
      const described = await Promise.all(
        (await queue.list.items(user)).map((album) => this.#describe(album)),
      );
      return described.filter((album) => album !== undefined);
    });
    this.#memberCount = albums.reduce((sum, { total }) => sum + total, 0);
    return albums.sort((a, b) => indexedDB.cmp(a.name, b.name));
  }

  async remove(name: string): Promise<boolean> {
    check('name', name, aName);
    const { list } = this.queue;
    const asked = this.queue.session();
    const existed = await this.#inOrder(asked, async ({ user }) => {
      const versions = await list.versions(user, name);
      const latest = versions.at(-1);
      const members = latest && (await this.#downloads.membersOf(latest));
      await list.deleteContent(versions);
      return members !== undefined;
    });
    const session = await asked;
    await this.#downloads.finishRemoving(name, session).catch((error) => {
      // If the user has left, it is finished at their return.
      if (!session.signal.aborted) throw error;
    });
    return existed;
  }

  #inOrder<S, R>(asked: Promise<S>, save: (session: S) => Promise<R>): Promise<R> {
    const saving = Promise.all([asked, this.#saved]).then(([session]) => save(session));
    this.#saved = saving.catch(() => {});
    return saving;
  }

  async #describe(album: AlbumRecord): Promise<Album | undefined> {
    const urls = await this.#downloads.membersOf(album);
    if (!urls) return undefined;
    const missing = await missingOf(this.queue, album.name, urls);
    const set = sizeOfSet(await this.queue.pins(), album.name);
    if (album.outcome?.failed.length === 0 && missing.size > 0) this.#repairOnce(album, missing);
    return describe(album, urls.length, missing, set, navigator.onLine && !this.queue.isPaused);
  }

  /** For a loss that the pinned set does not show. Only once, as each try makes the app list again. */
  #repairOnce({ id }: AlbumRecord, { size }: Set<string>): void {
    if (this.#repaired.get(id) === size) return;
    this.#repaired.set(id, size);
    this.queue.retry((album) => album.id === id).catch(() => {});
  }

  /** Tries each album again whose set has changed, or that has more room. Gives whether there are albums. */
  async #followCache(): Promise<boolean> {
    const queue = this.queue;
    if ((await queue.list.items((await queue.session()).user)).length === 0) return false;
    const [sets, room] = await Promise.all([queue.pins(), this.#downloads.room()]);
    const hasChanged = ({ name, outcome }: AlbumRecord): boolean =>
      !!outcome && !isSameSize(outcome.set, sizeOfSet(sets, name));
    const hasMoreRoom = ({ outcome }: AlbumRecord): boolean =>
      !!outcome?.failed.some(({ code }) => code === 'quota') && isMore(room, outcome.room);
    queue.retry((album) => hasChanged(album) || hasMoreRoom(album)).catch(() => {});
    return true;
  }

  async #onEvict({ reason, pinned, partition, madeAt = Date.now() }: EvictDetail): Promise<void> {
    if (reason === 'partition') return;
    const coversPins = reason === 'clear' && pinned !== false;
    if (coversPins) {
      await this.#endCleared(({ user, keptAt }) => {
        return keptAt < madeAt && (partition === undefined || partition === user);
      });
    }
    // A member may have gone during its album's download. What has failed would fail again.
    await this.queue.retry(({ outcome }) => coversPins || !outcome?.failed.length);
  }

  /** Ends every user's cleared albums. `isMeant` decides if the cache cannot say. */
  async #endCleared(isMeant: (album: AlbumRecord) => boolean): Promise<void> {
    const { list } = this.queue;
    const { user } = await this.queue.session();
    const byUser = new Map<Partition, number | undefined>();
    for (const album of await list.everyones()) {
      if (!byUser.has(album.user))
        byUser.set(album.user, await this.#downloads.askClearedAt(album.user));
      const clearedAt = byUser.get(album.user);
      if (!(clearedAt === undefined ? isMeant(album) : isClearedBy(clearedAt, album))) continue;
      // The current user's may still be downloading, and its next attempt removes what came late.
      await (album.user === user ? list.deleteContent([album]) : list.delete([album]));
    }
  }
}
