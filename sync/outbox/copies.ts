import { within } from '../../common/async/time.js';
import type { ImageCacheError } from '../../common/errors.js';
import { coalesced } from '../lasting/coalesce.js';
import type { LastingWork } from '../lasting/lasting-work.js';
import type { Session } from '../lasting/session.js';
import { missingOf } from '../missing.js';
import { fileOf, type Photo } from './photo.js';

export const OUTBOX_PIN = 'offline-image-cache:outbox';

/** A worker that is slow to start, or stuck, holds up a photo for no longer than this. */
const WORKER_MS = 10_000;

/** Keeps a pinned copy of each waiting photo in the cache, so that it shows at its URL. */
export class Copies {
  /** Puts back the current user's copies that are missing. Never rejects. */
  readonly restore = coalesced(() => this.#restore().catch(() => {}));

  /** The same, after a check that is cheap enough for every change of the cache or the list. */
  readonly restoreIfFewer = coalesced(async () => {
    if (await this.#areFewer().catch(() => false)) await this.restore();
  });

  constructor(private readonly work: LastingWork<Photo, ArrayBuffer>) {}

  /**
   * Gives whether the photo shows now: with no worker or no sure user it is put later. It rejects
   * only if the cache refuses this file.
   */
  async show(photo: Photo, file: Blob): Promise<boolean> {
    const { images, list } = this.work;
    try {
      const { user, signal } = await this.work.session();
      if (user !== photo.user || signal.aborted) return false;
      const putting = images.put(photo.name, file, { pin: OUTBOX_PIN }).then(() => true);
      if (!(await within(WORKER_MS, putting))) return false;
      if (!photo.wasShown) await list.update(photo, { wasShown: true });
      return true;
    } catch (error) {
      if (isRefusal(error as ImageCacheError)) throw error;
      return false;
    }
  }

  /** Waits for an `add` that is still showing a photo, and gives nothing if the cache refused it. */
  async afterShowing(photo: Photo): Promise<Photo | undefined> {
    if (photo.wasShown) return photo;
    const reading = this.work.settledVersions(photo.user, photo.name);
    return ((await within(WORKER_MS, reading)) ?? [photo]).at(-1);
  }

  /** A list is evicted for the current user. One who has left is reached only with everyone. */
  async remove(url: string, { signal }: Session): Promise<void> {
    await within(WORKER_MS, this.work.images.evict(signal.aborted ? url : [url])).catch(() => {});
  }

  /** The copy of a photo that was sent stays, as any other image. Never rejects. */
  async release(url: string, { signal }: Session): Promise<void> {
    if (signal.aborted) return;
    await within(WORKER_MS, this.work.images.unpin(OUTBOX_PIN, [url])).catch(() => {});
  }

  async #countPinned(): Promise<number> {
    return (await this.work.images.pins()).find(({ name }) => name === OUTBOX_PIN)?.entries ?? 0;
  }

  async #areFewer(): Promise<boolean> {
    const photos = await this.work.list.items((await this.work.session()).user);
    if (photos.length === 0) return false;
    return photos.some(({ wasShown }) => !wasShown) || (await this.#countPinned()) < photos.length;
  }

  async #restore(): Promise<void> {
    const { work } = this;
    const { images, list } = work;
    const { user, signal } = await work.session();
    const photos = await list.items(user);
    // A pin is left over if the user changed just as a photo arrived, or the disk was full.
    const isLeftOver = photos.length === 0 && (await this.#countPinned()) > 0;
    if (isLeftOver && !signal.aborted) await images.unpin(OUTBOX_PIN);
    if (photos.length === 0) return;

    const urls = photos.map(({ name }) => name);
    const missing = await missingOf(images, OUTBOX_PIN, urls, ({ pinned }) => pinned);
    for (const { name } of photos.filter((each) => !each.wasShown || missing.has(each.name))) {
      signal.throwIfAborted();
      const restoring = work.exclusively(user, name, async () => {
        // It may have been sent, replaced or put back by another tab meanwhile.
        const photo = (await list.versions(user, name)).at(-1);
        const { original, pinned } = await images.status(name);
        if (!photo || (photo.wasShown && original && pinned)) return true;
        return this.show(photo, await fileOf(list, photo));
      });
      // With no worker to take one, or no room for it, the rest would be read in vain.
      const mayGoOn = await restoring.catch(({ code }: ImageCacheError) => code !== 'quota');
      if (!mayGoOn) return;
    }
  }
}

/** The code `quota` also stands for a cache whose storage is broken. That is no fault of the file. */
function isRefusal({ code, cause }: ImageCacheError): boolean {
  if (code === 'quota') return !cause || `${cause}`.includes('QuotaExceededError');
  return code === 'too-large' || code === 'not-an-image';
}
