import type { Partition } from '../../common/changes/change.js';
import { type Item, LastingList } from './list.js';
import { Rounds, type Work } from './rounds.js';
import {
  checkClient,
  currentSession,
  type InnerClient,
  type Session,
  type SyncClient,
} from './session.js';

/**
 * What albums and the outbox share: a list for each user, whose work goes on at each start and
 * sign-in, when the network or a worker arrives, and on a timer. It stops when the user changes,
 * and while the page is frozen, since it may wake up as another user's.
 */
export class LastingWork<T extends Item, Content> {
  readonly list: LastingList<T, Content>;
  readonly #closer = new AbortController();
  readonly closed = this.#closer.signal;
  #untilFrozen = new AbortController();
  #work: Work<T> | undefined;
  #rounds: Promise<Rounds<T>> | undefined;

  constructor(
    kind: string,
    readonly images: SyncClient,
  ) {
    checkClient(images);
    this.list = new LastingList(`offline-image-cache-${kind}:${images.name}`, () =>
      (images as InnerClient).scope(),
    );
  }

  /** `onChange` is called when the list has changed or is another user's, `onResume` with each start. */
  start(work: Work<T>, onChange: () => void, onResume?: () => void): void {
    // A server that renders the app has no storage, and nothing to do.
    if (!globalThis.indexedDB) return;
    this.#work = work;
    const { images, list, closed: signal } = this;
    const resume = (): void => {
      onResume?.();
      this.retry().catch(() => {});
    };
    const follow = (): void => {
      const { partitionSignal } = images;
      if (partitionSignal.aborted) this.close();
      if (signal.aborted) return;
      const onLeft = (): void => {
        follow();
        onChange();
      };
      partitionSignal.addEventListener('abort', onLeft, { signal });
      this.#rounds = undefined;
      resume();
    };
    list.listen(signal, () => this.wake());
    list.addEventListener('change', onChange, { signal });
    addEventListener('online', resume, { signal });
    navigator.serviceWorker?.addEventListener('controllerchange', resume, { signal });
    images.addEventListener('named', resume, { signal });
    const freeze = (): void => this.#untilFrozen.abort();
    const thaw = (): void => {
      if (!this.#untilFrozen.signal.aborted) return;
      this.#untilFrozen = new AbortController();
      this.#rounds = undefined;
      resume();
    };
    addEventListener('pagehide', freeze, { signal });
    addEventListener('pageshow', thaw, { signal });
    globalThis.document?.addEventListener('freeze', freeze, { signal });
    globalThis.document?.addEventListener('resume', thaw, { signal });
    follow();
  }

  session(): Promise<Session> {
    return currentSession(this.images, this.closed);
  }

  /** Reads again if the user changes meanwhile, so that nobody is given the last one's list. */
  async read<R>(read: (session: Session) => Promise<R>): Promise<R> {
    for (;;) {
      const session = await this.session();
      const result = await read(session);
      if (!session.signal.aborted) return result;
    }
  }

  /** Keeps the steps of a task apart from those of any other for this name, in any tab. */
  exclusively<R>(user: Partition, name: string, task: () => Promise<R>): Promise<R> {
    return navigator.locks.request(JSON.stringify([this.list.name, 'item', user, name]), task);
  }

  /** Reads an item's versions once the task that may be changing them has ended. */
  settledVersions(user: Partition, name: string): Promise<T[]> {
    return this.exclusively(user, name, () => this.list.versions(user, name));
  }

  /** Runs a task whose signal aborts with the session, or once the list makes it needless. */
  async whileWanted<R>(
    session: Session,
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
    this.#currentRounds()
      ?.then((rounds) => rounds.wake())
      .catch(() => {});
  }

  /** Tries the chosen items now, and resolves when that round has ended. */
  async retry(isChosen: (item: T) => boolean = () => true): Promise<void> {
    await (await this.#currentRounds())?.retry(isChosen);
  }

  close(): void {
    this.#closer.abort();
  }

  #currentRounds(): Promise<Rounds<T>> | undefined {
    const work = this.#work;
    if (this.#rounds || !work) return this.#rounds;
    const images = this.images as InnerClient;
    const asking = currentSession(images, AbortSignal.any([this.closed, this.#untilFrozen.signal]));
    const rounds = asking.then(
      async (session) => new Rounds(this.list, work, session, images, await images.scope()),
    );
    this.#rounds = rounds;
    // If storage could not say who is signed in, the next call asks again.
    rounds.catch(() => {
      if (this.#rounds === rounds) this.#rounds = undefined;
    });
    return rounds;
  }
}
