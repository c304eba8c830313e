import { aFunction, check, checkFields } from '../../common/validate.js';
import { LastingWork } from '../lasting/lasting-work.js';
import { BaseListing } from '../lasting/listing.js';
import type { SyncClient } from '../lasting/session.js';
import { lastingUrl } from '../url.js';
import { Copies } from './copies.js';
import { asFile, type Photo, readImage } from './photo.js';
import type { Outbox, OutboxOptions, WaitingPhoto } from './types.js';
import { Uploads } from './uploads.js';

/** Keeps photos until a server has them, and begins to send those that wait. */
export function createOutbox(images: SyncClient, options: OutboxOptions): Outbox {
  checkFields('options', options, { send: aFunction });
  check('options.send', options.send, aFunction);
  return new LastingOutbox(images, options);
}

/** Implements `Outbox`, which documents it. */
class LastingOutbox extends BaseListing<WaitingPhoto> implements Outbox {
  readonly #work: LastingWork<Photo, ArrayBuffer>;
  readonly #copies: Copies;
  #hasAskedToPersist = false;

  constructor(images: SyncClient, { send }: OutboxOptions) {
    super();
    const work = new LastingWork<Photo, ArrayBuffer>('outbox', images);
    const copies = new Copies(work);
    this.#work = work;
    this.#copies = copies;

    const onChange = (): void => {
      this.dispatchEvent(new Event('change'));
      void copies.restoreIfFewer();
    };
    work.start(new Uploads(work, copies, send), onChange, copies.restore);
    images.addEventListener('evict', copies.restore, { signal: work.closed });
    images.addEventListener('change', copies.restoreIfFewer, { signal: work.closed });
  }

  async add(source: string | URL, image: Blob | BufferSource): Promise<void> {
    const work = this.#work;
    const { list } = work;
    const url = lastingUrl(source);
    const file = asFile(url, image);
    const { user } = await work.session();

    await work.exclusively(user, url, async () => {
      const { bytes, type } = await readImage(url, file);
      const replaced = await list.versions(user, url);
      const facts = { bytes: file.size, type, fileName: file.name, addedAt: Date.now() };
      // Saved before it is shown, since `put` destroys the old copy and cannot be undone.
      const photo = await list.add({ user, name: url, ...facts }, bytes);
      try {
        await this.#copies.show(photo, file);
      } catch (refusal) {
        await list.delete([photo]);
        throw refusal;
      }
      // If this fails, they go when the new one does.
      await list.delete(replaced).catch(() => {});
    });
    this.#askToPersist();
    work.wake();
  }

  protected async read(): Promise<WaitingPhoto[]> {
    const photos = await this.#work.read(async ({ user }) => {
      const saved = await this.#work.list.items(user);
      // An app gives each URL to an `<img>`, which would break if it came before the copy.
      const shown = await Promise.all(saved.map((photo) => this.#copies.afterShowing(photo)));
      return shown.filter((photo) => photo !== undefined);
    });
    return photos.map(({ name, bytes, addedAt, tries, error }) => {
      return { url: name, bytes, addedAt, tries, error };
    });
  }

  async flush(): Promise<void> {
    await Promise.all([this.#work.session(), this.#work.retry()]);
  }

  async discard(source: string | URL): Promise<boolean> {
    const work = this.#work;
    const url = lastingUrl(source);
    const session = await work.session();
    const { user } = session;
    return work.exclusively(user, url, async () => {
      const versions = await work.list.versions(user, url);
      if (versions.length === 0) return false;
      await this.#copies.remove(url, session);
      await work.list.delete(versions);
      return true;
    });
  }

  close(): void {
    this.#work.close();
  }

  #askToPersist(): void {
    if (this.#hasAskedToPersist) return;
    this.#hasAskedToPersist = true;
    // Not awaited, since the browser may ask the user.
    navigator.storage?.persist?.().catch(() => {});
  }
}
