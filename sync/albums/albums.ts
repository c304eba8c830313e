import type { EvictDetail } from '../../client/index.js';
import { pause } from '../../common/async/time.js';
import type { Partition } from '../../common/changes/change.js';
import {
  aName,
  anObject,
  aUrlList,
  check,
  checkFields,
  storeRules,
} from '../../common/validate.js';
import { coalesced } from '../lasting/coalesce.js';
import { LastingWork } from '../lasting/lasting-work.js';
import { BaseListing } from '../lasting/listing.js';
import type { SyncClient } from '../lasting/session.js';
import { missingOf } from '../missing.js';
import { lastingUrl } from '../url.js';
import { Downloads } from './downloads.js';
import {
  type AlbumRecord,
  bytesOf,
  describe,
  isClearedBy,
  isSameSize,
  sizeOfSet,
} from './record.js';
import type { Album, Albums, KeepOptions } from './types.js';

/** Keeps albums for offline use, and goes on with those that are unfinished. */
export function createAlbums(images: SyncClient): Albums {
  return new LastingAlbums(images);
}

/** Apps call `list` at each `change`. Progress is spaced so that this takes a small share of the time. */
const PAUSE_PER_LIST_MS = 10;
const LONGEST_PAUSE_MS = 5000;

/** Implements `Albums`, which documents it. */
class LastingAlbums extends BaseListing<Album> implements Albums {
  readonly #work: LastingWork<AlbumRecord, string[]>;
  readonly #downloads: Downloads;
  /** By album, how many members were missing when `list` last asked for a repair. */
  readonly #repaired = new Map<number, number>();
  #listMs = 0;
  /** Settles when the calls of `keep` and `remove` so far are saved. */
  #saved: Promise<unknown> = Promise.resolve();

  constructor(images: SyncClient) {
    super();
    const work = new LastingWork<AlbumRecord, string[]>('albums', images);
    const signal = work.closed;
    this.#work = work;
    this.#downloads = new Downloads(work);

    const announce = (): void => void this.dispatchEvent(new Event('change'));
    work.start(this.#downloads, announce);
    const onCacheChange = coalesced(async () => {
      if (!(await this.#followCache().catch(() => false))) return;
      announce();
      const delay = Math.min(LONGEST_PAUSE_MS, this.#listMs * PAUSE_PER_LIST_MS);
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
    const members = new Set(Array.from(urls, (url, i) => lastingUrl(url, `Item ${i} of the list`)));
    const facts = { name, store: { ...options.store }, keptAt: Date.now() };

    const asked = this.#work.session();
    await this.#inOrder(asked, async ({ user }) => {
      const clearedAt = await this.#downloads.askClearedAt(user);
      await this.#work.list.add({ ...facts, user, clearedAt }, [...members]);
    });
    this.#work.wake();
  }

  protected async read(): Promise<Album[]> {
    const work = this.#work;
    const began = performance.now();
    const albums = await work.read(async ({ user }) => {
      const described = await Promise.all(
        (await work.list.items(user)).map((album) => this.#describe(album)),
      );
      return described.filter((album) => album !== undefined);
    });
    this.#listMs = performance.now() - began;
    return albums.sort((a, b) => indexedDB.cmp(a.name, b.name));
  }

  async remove(name: string): Promise<boolean> {
    check('name', name, aName);
    const { list } = this.#work;
    const asked = this.#work.session();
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

  close(): void {
    this.#work.close();
  }

  #inOrder<S, R>(asked: Promise<S>, save: (session: S) => Promise<R>): Promise<R> {
    const saving = Promise.all([asked, this.#saved]).then(([session]) => save(session));
    this.#saved = saving.catch(() => {});
    return saving;
  }

  async #describe(album: AlbumRecord): Promise<Album | undefined> {
    const { images } = this.#work;
    const urls = await this.#downloads.membersOf(album);
    if (!urls) return undefined;
    const missing = await missingOf(images, album.name, urls);
    const set = sizeOfSet(await images.pins(), album.name);
    if (album.outcome?.failed.length === 0 && missing.size > 0) this.#repairOnce(album, missing);
    return describe(album, urls.length, missing, set, navigator.onLine);
  }

  /** For a loss that the pinned set does not show. Only once, as each try makes the app list again. */
  #repairOnce({ id }: AlbumRecord, { size }: Set<string>): void {
    if (this.#repaired.get(id) === size) return;
    this.#repaired.set(id, size);
    this.#work.retry((album) => album.id === id).catch(() => {});
  }

  /** Tries each album again whose set has changed, or that has more room. Gives whether there are albums. */
  async #followCache(): Promise<boolean> {
    const work = this.#work;
    if ((await work.list.items((await work.session()).user)).length === 0) return false;
    const sets = await work.images.pins();
    const hasChanged = ({ name, outcome }: AlbumRecord): boolean =>
      !!outcome && !isSameSize(outcome.set, sizeOfSet(sets, name));
    const hasMoreRoom = ({ outcome }: AlbumRecord): boolean =>
      !!outcome?.failed.some(({ code }) => code === 'quota') && bytesOf(sets) < outcome.pinnedBytes;
    work.retry((album) => hasChanged(album) || hasMoreRoom(album)).catch(() => {});
    return true;
  }

  async #onEvict({ reason, pinned, partition }: EvictDetail): Promise<void> {
    if (reason === 'partition') return;
    const heardAt = Date.now();
    const coversPins = reason === 'clear' && pinned !== false;
    if (coversPins) {
      await this.#endCleared(({ user, keptAt }) => {
        return keptAt < heardAt && (partition === undefined || partition === user);
      });
    }
    // A member may have gone during its album's download. What has failed would fail again.
    await this.#work.retry(({ outcome }) => coversPins || !outcome?.failed.length);
  }

  /** Ends every user's cleared albums. `isMeant` decides if the cache cannot say. */
  async #endCleared(isMeant: (album: AlbumRecord) => boolean): Promise<void> {
    const { list } = this.#work;
    const { user } = await this.#work.session();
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
