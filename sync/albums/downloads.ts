import type { Partition } from '../../common/changes/change.js';
import { missingOf } from '../missing.js';
import { retryFields } from '../queue/backoff.js';
import { coalesced } from '../queue/coalesce.js';
import type { PersistentQueue } from '../queue/persistent-queue.js';
import type { Work } from '../queue/runner.js';
import type { InnerClient, UserSession } from '../queue/session.js';
import { deleteSet } from './pinned-set.js';
import {
  type AlbumRecord,
  deservesTimer,
  isClearedBy,
  isMore,
  isSameSize,
  type SetSize,
  sizeOfSet,
} from './record.js';
import type { AlbumFailure } from './types.js';

/** Makes each album's pinned set what its record says. */
export class AlbumDownloads implements Work<AlbumRecord> {
  /** What the limits leave for more pins. */
  readonly room = coalesced(async (): Promise<SetSize> => {
    const { limits, pinnedBytes, pinnedEntries } = (await this.queue.images.stats()).disk;
    return { bytes: limits.maxBytes - pinnedBytes, entries: limits.maxEntries - pinnedEntries };
  });

  constructor(private readonly queue: PersistentQueue<AlbumRecord, string[]>) {}

  /** When a `clear` last covered a user's pins. `undefined` with no worker to ask. */
  askClearedAt(partition: Partition): Promise<number | undefined> {
    return (this.queue.images as InnerClient)
      .call('clearedAt', { partition })
      .catch(() => undefined);
  }

  /** An album's URLs, or `undefined` if it was removed, or a `clear` has ended it. */
  async membersOf(album: AlbumRecord): Promise<string[] | undefined> {
    const clearedAt = await this.askClearedAt(album.user);
    return isClearedBy(clearedAt ?? 0, album) ? undefined : this.queue.list.content(album);
  }

  attempt(name: string, session: UserSession): Promise<void> {
    return this.queue.exclusively(session.user, name, async () => {
      const album = await this.#dropEnded(name, session);
      if (!album) return;
      const isWanted = async (): Promise<boolean> =>
        (await this.queue.list.versions(album.user, name)).at(-1)?.id === album.id &&
        this.queue.list.hasContent(album);
      await this.queue.whileWanted(session, isWanted, (signal) => this.#fill(album, signal));
    });
  }

  /** Deletes the images of an album that has ended, once its download has stopped in every tab. */
  async finishRemoving(name: string, session: UserSession): Promise<void> {
    await this.queue.exclusively(session.user, name, () => this.#dropEnded(name, session));
  }

  /** Undoes what earlier albums of this name have left. Gives the one that counts, if any does. */
  async #dropEnded(name: string, session: UserSession): Promise<AlbumRecord | undefined> {
    const { images, list } = this.queue;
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
    const { queue } = this;
    const { images, list } = queue;
    const { name, store, outcome } = album;
    const urls = (await list.content(album)) ?? [];
    if (outcome && isSameSize(outcome.set, sizeOfSet(await queue.pins(), name))) {
      const isWhole =
        outcome.failed.length === 0 && (await missingOf(queue, name, urls)).size === 0;
      if (isWhole || (outcome.isOverBudget && !isMore(await this.room(), outcome.room))) return;
    }

    const clearedAt = album.clearedAt ?? (await this.askClearedAt(album.user));
    if (isClearedBy(clearedAt ?? 0, album)) return;
    if (clearedAt !== album.clearedAt) await list.update(album, { clearedAt });
    // The very last step, since a download that begins after a `clear` would undo it.
    if (isClearedBy((await this.askClearedAt(album.user)) ?? 0, album)) return;
    signal.throwIfAborted();
    const result = await images.prefetch(urls, { pin: name, store, signal });
    const [sets, room] = await Promise.all([queue.pins(), this.room()]);
    const set = sizeOfSet(sets, name);
    signal.throwIfAborted();

    const failed = result.failed.map(({ url, error: { code, status } }): AlbumFailure => {
      return status === undefined ? { url, code } : { url, code, status };
    });
    const hasGained = set.entries > (outcome?.set.entries ?? 0);
    const tries = failed.length === 0 ? 0 : 1 + (hasGained ? 0 : album.tries);
    const errors = result.failed.map(
      ({ error }) => error as { limit?: string; retryAfterMs?: number },
    );
    const retry = retryFields(tries, errors.findLast((each) => each.retryAfterMs)?.retryAfterMs);
    const hasTimer = deservesTimer(failed, tries);
    const isOverBudget = !hasTimer && errors.some(({ limit }) => limit);
    await list.update(album, {
      ...retry,
      ...(!hasTimer && { retryAt: Infinity }),
      outcome: { failed, set, room, isOverBudget },
    });
  }
}
