import type { Partition } from '../../common/changes/change.js';
import { nextTry } from '../lasting/backoff.js';
import type { LastingWork } from '../lasting/lasting-work.js';
import type { Work } from '../lasting/rounds.js';
import type { Session } from '../lasting/session.js';
import { missingOf } from '../missing.js';
import { deleteSet } from './pinned-set.js';
import {
  type AlbumRecord,
  bytesOf,
  deservesTimer,
  isClearedBy,
  isSameSize,
  sizeOfSet,
} from './record.js';
import type { AlbumFailure } from './types.js';

/** Makes each album's pinned set what its record says. */
export class Downloads implements Work<AlbumRecord> {
  /** By user, the last answer of `askClearedAt`, which takes a pass over the store. */
  readonly #clearedAt = new Map<Partition, Promise<number | undefined>>();

  constructor(private readonly work: LastingWork<AlbumRecord, string[]>) {
    work.images.addEventListener(
      'evict',
      ({ detail }) => detail.reason === 'clear' && this.#clearedAt.clear(),
      { signal: work.closed },
    );
  }

  /** When a `clear` last covered a user's pins. `undefined` with no worker to ask. */
  askClearedAt(partition: Partition): Promise<number | undefined> {
    const asking = this.work.images.stats({ partition }).then(
      ({ disk }) => disk.clearedAt,
      () => undefined,
    );
    this.#clearedAt.set(partition, asking);
    return asking;
  }

  /** An album's URLs, or `undefined` if it was removed, or a `clear` has ended it. */
  async membersOf(album: AlbumRecord): Promise<string[] | undefined> {
    const { user } = album;
    const known = await (this.#clearedAt.get(user) ?? this.askClearedAt(user));
    // A worker may have come since none could say.
    const clearedAt = known ?? (await this.askClearedAt(user));
    return isClearedBy(clearedAt ?? 0, album) ? undefined : this.work.list.content(album);
  }

  attempt(name: string, session: Session): Promise<void> {
    return this.work.exclusively(session.user, name, async () => {
      const album = await this.#dropEnded(name, session);
      if (!album) return;
      const isWanted = async (): Promise<boolean> =>
        (await this.work.list.versions(album.user, name)).at(-1)?.id === album.id &&
        this.work.list.hasContent(album);
      await this.work.whileWanted(session, isWanted, (signal) => this.#fill(album, signal));
    });
  }

  /** Deletes the images of an album that has ended, once its download has stopped in every tab. */
  async finishRemoving(name: string, session: Session): Promise<void> {
    await this.work.exclusively(session.user, name, () => this.#dropEnded(name, session));
  }

  /** Undoes what earlier albums of this name have left. Gives the one that counts, if any does. */
  async #dropEnded(name: string, session: Session): Promise<AlbumRecord | undefined> {
    const { images, list } = this.work;
    const versions = await list.versions(session.user, name);
    const members = await Promise.all(versions.map((version) => this.membersOf(version)));
    if (members.includes(undefined)) await deleteSet(images, name, session);

    const urls = members.at(-1);
    const album = urls && versions.pop();
    const kept = new Set(urls);
    for (const [i, { store }] of versions.entries()) {
      // A pin remembers which form it is for, so other options need a new one.
      const isSameForm = store?.original === album?.store?.original;
      const leftOut = members[i]?.filter((url) => !isSameForm || !kept.has(url)) ?? [];
      session.signal.throwIfAborted();
      if (leftOut.length > 0) await images.unpin(name, leftOut);
    }
    await list.delete(versions);
    return album;
  }

  async #fill(album: AlbumRecord, signal: AbortSignal): Promise<void> {
    const { images, list } = this.work;
    const { name, store, outcome } = album;
    const urls = (await list.content(album)) ?? [];
    const isWhole =
      outcome?.failed.length === 0 &&
      isSameSize(outcome.set, sizeOfSet(await images.pins(), name)) &&
      (await missingOf(images, name, urls)).size === 0;
    if (isWhole) return;

    const clearedAt = album.clearedAt ?? (await this.askClearedAt(album.user));
    if (clearedAt !== album.clearedAt) await list.update(album, { clearedAt });
    // The very last step, since a download that begins after a `clear` would undo it.
    if (isClearedBy((await this.askClearedAt(album.user)) ?? 0, album)) return;
    signal.throwIfAborted();
    const result = await images.prefetch(urls, { pin: name, store, signal });
    const sets = await images.pins();
    const set = sizeOfSet(sets, name);
    signal.throwIfAborted();

    const failed = result.failed.map(({ url, error: { code, status } }): AlbumFailure => {
      return status === undefined ? { url, code } : { url, code, status };
    });
    const hasGained = set.entries > (outcome?.set.entries ?? 0);
    const tries = failed.length === 0 ? 0 : 1 + (hasGained ? 0 : album.tries);
    const retryAt = deservesTimer(failed, tries) ? nextTry(tries) : Infinity;
    await list.update(album, {
      outcome: { failed, set, pinnedBytes: bytesOf(sets) },
      tries,
      retryAt,
    });
  }
}
