import { Queue } from '../../common/async/queue.js';
import { isQuotaError } from '../../common/errors.js';
import { aBoolean, aFunction, check, checkFields } from '../../common/validate.js';
import { BaseListing } from '../queue/listing.js';
import { PersistentQueue } from '../queue/persistent-queue.js';
import type { InnerClient, SyncClient } from '../queue/session.js';
import { persistentUrl } from '../url.js';
import { Copies } from './copies.js';
import { asFile, cloneOf, isRefused, type Photo, readImage } from './photo.js';
import type { Outbox, OutboxOptions, WaitingPhoto } from './types.js';
import { type UploadReport, Uploads } from './uploads.js';

/** An `add` holds its photo's bytes in memory. */
const ADDS_AT_ONCE = 2;

/** Keeps photos until a server has them, and begins to send those that wait. */
export function createOutbox<Meta = unknown>(
  images: SyncClient,
  options: OutboxOptions<Meta>,
): Outbox<Meta> {
  checkFields('options', options, { send: aFunction, paused: aBoolean });
  check('options.send', options.send, aFunction);
  return new PersistentOutbox(images, options as OutboxOptions) as Outbox<Meta>;
}

/** Implements `Outbox`, which documents it. */
class PersistentOutbox extends BaseListing<WaitingPhoto> {
  protected readonly queue: PersistentQueue<Photo, ArrayBuffer>;
  readonly #copies: Copies;
  readonly #adds = new Queue(ADDS_AT_ONCE);
  /** By photo, the uploads that are under way in any tab. */
  readonly #sending = new Map<number, NonNullable<UploadReport['sending']>>();
  #hasAskedToPersist = false;

  constructor(images: SyncClient, { send, paused }: OutboxOptions) {
    super();
    const queue = new PersistentQueue<Photo, ArrayBuffer>('outbox', images, { paused });
    const copies = new Copies(queue);
    this.queue = queue;
    this.#copies = copies;

    const onChange = (): void => {
      this.dispatchEvent(new Event('change'));
      void copies.restoreIfFewer();
    };
    queue.start(new Uploads(queue, copies, send), onChange, copies.restore);
    const onReport = (event: Event): void =>
      void this.#hear((event as CustomEvent).detail).catch(() => {});
    queue.list.addEventListener('report', onReport, { signal: queue.closed });
    images.addEventListener('evict', copies.restore, { signal: queue.closed });
    images.addEventListener('change', copies.restoreIfFewer, { signal: queue.closed });
  }

  async add(
    source: string | URL,
    image: Blob | BufferSource,
    options: { meta?: unknown } = {},
  ): Promise<void> {
    const queue = this.queue;
    const { list } = queue;
    const url = persistentUrl(source);
    const file = asFile(url, image, (queue.images as InnerClient).maxImageBytes);
    checkFields('options', options, { meta: ['any value', () => true] });
    const facts = { name: url, meta: cloneOf(options.meta, url), addedAt: Date.now() };
    const { user } = await queue.session();

    const add = async (): Promise<void> => {
      const replaced = await list.versions(user, url);
      // Saved before it is shown, since `put` destroys the old copy and cannot be undone.
      const photo = await this.#save({ ...facts, user }, file);
      try {
        await this.#copies.show(photo, file);
      } catch (refusal) {
        await list.delete([photo]);
        throw refusal;
      }
      // If this fails, they go when the new one does.
      await list.delete(replaced).catch(() => {});
    };
    const turn = { signal: AbortSignal.any([]), urgency: () => 0 };
    await queue.exclusively(user, url, () => this.#adds.run(turn, add));
    this.#askToPersist();
    queue.wake();
  }

  protected async read(): Promise<WaitingPhoto[]> {
    const photos = await this.queue.read(async ({ user }) => {
      const saved = await this.queue.list.items(user);
      // An app gives each URL to an `<img>`, which would break if it came before the copy.
      const shown = await Promise.all(saved.map((photo) => this.#copies.afterShowing(photo)));
      return shown.filter((photo) => photo !== undefined);
    });
    return photos.map((photo) => {
      const { id, name, bytes, addedAt, meta, tries, error } = photo;
      const sending = this.#sending.get(id);
      const state = sending ? 'sending' : isRefused(photo) ? 'refused' : 'waiting';
      return { url: name, bytes, addedAt, meta, state, progress: sending?.progress, tries, error };
    });
  }

  async flush(): Promise<void> {
    await Promise.all([this.queue.session(), this.queue.flush()]);
  }

  async discard(source: string | URL): Promise<boolean> {
    const queue = this.queue;
    const url = persistentUrl(source);
    const session = await queue.session();
    const { user } = session;
    return queue.exclusively(user, url, async () => {
      const versions = await queue.list.versions(user, url);
      if (versions.length === 0) return false;
      await this.#copies.remove(url, session);
      await queue.list.delete(versions);
      return true;
    });
  }

  /** If the browser's quota is full, the images that have only been viewed make room. */
  async #save(
    facts: Pick<Photo, 'name' | 'user' | 'meta' | 'addedAt'>,
    file: File,
  ): Promise<Photo> {
    const { list, images } = this.queue;
    const { bytes, type } = await readImage(facts.name, file);
    // The photo and its copy.
    for (let room = 2 * file.size; ; room *= 2) {
      try {
        return await list.add({ ...facts, bytes: file.size, type, fileName: file.name }, bytes);
      } catch (error) {
        const isFull = isQuotaError((error as Error).cause);
        const making = isFull && (images as InnerClient).call('makeRoom', { bytes: room });
        if (!making || !(await making.catch(() => false))) throw error;
      }
    }
  }

  async #hear({ id, user, scope, sending, sent }: UploadReport): Promise<void> {
    if (sending) this.#sending.set(id, sending);
    else this.#sending.delete(id);
    this.dispatchEvent(new Event('change'));
    if (!sent) return;
    const [session, own] = [
      await this.queue.session(),
      await (this.queue.images as InnerClient).scope(),
    ];
    const isOwn =
      session.user === user && !session.signal.aborted && (!scope || !own || scope === own);
    if (isOwn) this.dispatchEvent(new CustomEvent('sent', { detail: sent }));
  }

  #askToPersist(): void {
    if (this.#hasAskedToPersist) return;
    this.#hasAskedToPersist = true;
    // Not awaited, since the browser may ask the user.
    navigator.storage?.persist?.().catch(() => {});
  }
}
