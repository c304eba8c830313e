import { within } from '../../common/async/time.js';
import type { ImageCacheError } from '../../common/errors.js';
import { OUTBOX_PIN } from '../../common/messages/protocol.js';
import { missingOf } from '../missing.js';
import { coalesced } from '../queue/coalesce.js';
import type { PersistentQueue } from '../queue/persistent-queue.js';
import type { InnerClient, UserSession } from '../queue/session.js';
import { fileOf, type Photo } from './photo.js';

/** A worker that is slow to start, or stuck, holds up a photo for no longer than this. */
const WORKER_MS = 10_000;
/** At a URL that the server has chosen, it is taken to have what was sent for this long. */
const TRUSTED_SECONDS = 600;

/** Keeps a pinned copy of each waiting photo in the cache, so that it shows at its URL. */
export class Copies {
  /** Puts back the current user's copies that are missing. Never rejects. */
  readonly restore = coalesced(() => this.#restore().catch(() => {}));

  /** The same, after a check that is cheap enough for every change of the cache or the list. */
  readonly restoreIfFewer = coalesced(async () => {
    if (await this.#areFewer().catch(() => false)) await this.restore();
  });

  constructor(private readonly queue: PersistentQueue<Photo, ArrayBuffer>) {}

  /**
   * Gives whether the photo shows now: with no worker or no sure user it is put later. It rejects
   * only if the cache refuses this file.
   */
  async show(photo: Photo, file: Blob): Promise<boolean> {
    const { images, list } = this.queue;
    try {
      const { user, signal } = await this.queue.session();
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
    const reading = this.queue.settledVersions(photo.user, photo.name);
    return ((await within(WORKER_MS, reading)) ?? [photo]).at(-1);
  }

  /** A list is evicted for the current user. One who has left is reached only with everyone. */
  async remove(url: string, { signal }: UserSession): Promise<void> {
    await within(WORKER_MS, this.queue.images.evict(signal.aborted ? url : [url])).catch(() => {});
  }

  /** The copy of a photo that was sent shows until the server has a picture there. Never rejects. */
  async release(url: string, { user, signal }: UserSession): Promise<void> {
    if (signal.aborted) return;
    const images = this.queue.images as InnerClient;
    const marking = images.call('sent', { url, partition: user, freshSeconds: 0 });
    await within(WORKER_MS, Promise.allSettled([marking, images.unpin(OUTBOX_PIN, [url])]));
  }

  /** For a photo that the server has given a URL of its own. Never rejects. */
  async showAt(url: string, photo: Photo, { user, signal }: UserSession): Promise<void> {
    const images = this.queue.images as InnerClient;
    const store = async (): Promise<void> => {
      const file = await fileOf(this.queue.list, photo);
      signal.throwIfAborted();
      await images.put(url, file);
      await images.call('sent', { url, partition: user, freshSeconds: TRUSTED_SECONDS });
    };
    await within(WORKER_MS, store()).catch(() => {});
  }

  async #countPinned(): Promise<number> {
    return (await this.queue.images.pins()).find(({ name }) => name === OUTBOX_PIN)?.entries ?? 0;
  }

  async #areFewer(): Promise<boolean> {
    const photos = await this.queue.list.items((await this.queue.session()).user);
    if (photos.length === 0) return false;
    return photos.some(({ wasShown }) => !wasShown) || (await this.#countPinned()) < photos.length;
  }

  async #restore(): Promise<void> {
    const { queue } = this;
    const { images, list } = queue;
    const { user, signal } = await queue.session();
    const photos = await list.items(user);
    // A pin is left over if the user changed just as a photo arrived, or the disk was full.
    const isLeftOver = photos.length === 0 && (await this.#countPinned()) > 0;
    if (isLeftOver && !signal.aborted) await images.unpin(OUTBOX_PIN);
    if (photos.length === 0) return;

    const urls = photos.map(({ name }) => name);
    const missing = await missingOf(queue, OUTBOX_PIN, urls, ({ pinned }) => pinned);
    for (const { name } of photos.filter((each) => !each.wasShown || missing.has(each.name))) {
      signal.throwIfAborted();
      const restoring = queue.exclusively(user, name, async () => {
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
  if (code === 'quota') return `${cause}`.includes('QuotaExceededError');
  return code === 'too-large' || code === 'not-an-image';
}
