import type { Partition } from '../../common/changes/change.js';
import { toldToWaitUntil } from './backoff.js';
import { coalesced } from './coalesce.js';
import { type Item, ItemStore } from './item-store.js';
import type { ListingOptions } from './listing.js';
import { withLock } from './locks.js';
import { Runner, type Work } from './runner.js';
import {
  checkClient,
  currentSession,
  type InnerClient,
  type SyncClient,
  type UserSession,
} from './session.js';

/**
 * What albums and the outbox share: a list for each user, whose work goes on at each start and
 * sign-in, when the network or a worker arrives, and on a timer. It stops when the user changes,
 * while it is paused, and while the page is frozen, since that may wake up as another user's.
 */
export class PersistentQueue<T extends Item, Content> {
  readonly list: ItemStore<T, Content>;
  /** The cache's pinned sets. All the items that ask together share one answer. */
  readonly pins = coalesced(() => this.images.pins());
  readonly #closer = new AbortController();
  readonly closed = this.#closer.signal;
  /** What stops the work in this page for now. */
  readonly #holds = new Set<'paused' | 'frozen'>();
  #untilStopped = new AbortController();
  #onChange = (): void => {};
  #onResume = (): void => {};
  #work: Work<T> | undefined;
  #runner: Promise<Runner<T>> | undefined;

  constructor(
    kind: string,
    readonly images: SyncClient,
    { paused = false }: ListingOptions,
  ) {
    checkClient(images);
    if (paused) this.#holds.add('paused');
    this.list = new ItemStore(`offline-image-cache-${kind}:${images.name}`, () =>
      (images as InnerClient).scope(),
    );
  }

  /** `onChange` is called when the list has changed or is another user's, `onResume` with each start. */
  start(work: Work<T>, onChange: () => void, onResume = (): void => {}): void {
    // A server that renders the app has no storage, and nothing to do.
    if (!globalThis.indexedDB) return;
    this.#work = work;
    this.#onChange = onChange;
    this.#onResume = onResume;
    const { images, list, closed: signal } = this;
    const resume = (): void => this.#resume();
    const follow = (): void => {
      const { partitionSignal } = images;
      if (partitionSignal.aborted) this.close();
      if (signal.aborted) return;
      const onLeft = (): void => {
        follow();
        onChange();
      };
      partitionSignal.addEventListener('abort', onLeft, { signal });
      this.#runner = undefined;
      resume();
    };
    list.listen(signal, () => this.wake());
    list.addEventListener('change', onChange, { signal });
    addEventListener('online', resume, { signal });
    navigator.serviceWorker?.addEventListener('controllerchange', resume, { signal });
    images.addEventListener('named', resume, { signal });
    const freeze = (): void => this.hold('frozen', true);
    const thaw = (): void => this.hold('frozen', false);
    addEventListener('pagehide', freeze, { signal });
    addEventListener('pageshow', thaw, { signal });
    globalThis.document?.addEventListener('freeze', freeze, { signal });
    globalThis.document?.addEventListener('resume', thaw, { signal });
    follow();
  }

  get isPaused(): boolean {
    return this.#holds.has('paused');
  }

  hold(reason: 'paused' | 'frozen', isHeld: boolean): void {
    if (this.#holds.has(reason) === isHeld) return;
    this.#holds[isHeld ? 'add' : 'delete'](reason);
    this.#restart();
    if (reason === 'paused') this.#onChange();
  }

  session(): Promise<UserSession> {
    return currentSession(this.images, this.closed);
  }

  /** Reads again if the user changes meanwhile, so that nobody is given the last one's list. */
  async read<R>(read: (session: UserSession) => Promise<R>): Promise<R> {
    for (;;) {
      const session = await this.session();
      const result = await read(session);
      if (!session.signal.aborted) return result;
    }
  }

  /** Keeps the steps of a task apart from those of any other for this name, in any tab. */
  exclusively<R>(user: Partition, name: string, task: () => Promise<R>): Promise<R> {
    return withLock(JSON.stringify([this.list.name, 'item', user, name]), task);
  }

  /** Reads an item's versions once the task that may be changing them has ended. */
  settledVersions(user: Partition, name: string): Promise<T[]> {
    return this.exclusively(user, name, () => this.list.versions(user, name));
  }

  /** Runs a task whose signal aborts with the session, or once the list makes it needless. */
  async whileWanted<R>(
    session: UserSession,
    isWanted: () => Promise<boolean>,
    task: (signal: AbortSignal) => Promise<R>,
  ): Promise<R> {
    const unwanted = new AbortController();
    const check = async (): Promise<void> => {
      if (!(await isWanted().catch(() => true))) unwanted.abort();
    };
    this.list.addEventListener('change', check);
    try {
      await check();
      return await task(AbortSignal.any([session.signal, unwanted.signal]));
    } finally {
      this.list.removeEventListener('change', check);
    }
  }

  /** Tries what is due. */
  wake(): void {
    this.#currentRunner()
      ?.then((rounds) => rounds.wake())
      .catch(() => {});
  }

  /** Tries the chosen items now, unless they are to wait. It resolves when that round has ended. */
  async retry(isChosen: (item: T) => boolean = () => true): Promise<void> {
    const mayGo = (item: T): boolean => !toldToWaitUntil(item) && !this.#work?.waitsForApp?.(item);
    await (await this.#currentRunner())?.retry((item) => mayGo(item) && isChosen(item));
  }

  /** The same for every item, whatever it waits for. */
  async flush(): Promise<void> {
    await (await this.#currentRunner())?.retry(() => true);
  }

  close(): void {
    this.#closer.abort();
  }

  #resume(): void {
    this.#onResume();
    this.retry().catch(() => {});
  }

  #restart(): void {
    this.#untilStopped.abort();
    this.#untilStopped = new AbortController();
    this.#runner = undefined;
    if (this.#work && this.#holds.size === 0) this.#resume();
  }

  #currentRunner(): Promise<Runner<T>> | undefined {
    const work = this.#work;
    if (this.#runner || !work || this.#holds.size > 0) return this.#runner;
    const images = this.images as InnerClient;
    const asking = currentSession(
      images,
      AbortSignal.any([this.closed, this.#untilStopped.signal]),
    );
    const rounds = asking.then(
      async (session) =>
        new Runner(this.list, work, session, images, await images.scope(), () => this.#restart()),
    );
    this.#runner = rounds;
    // If storage could not say who is signed in, the next call asks again.
    rounds.catch(() => {
      if (this.#runner === rounds) this.#runner = undefined;
    });
    return rounds;
  }
}
