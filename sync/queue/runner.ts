import { abortable } from '../../common/async/time.js';
import { delayUntil, nextTry, toldToWaitUntil } from './backoff.js';
import type { Item, ItemStore } from './item-store.js';
import { TabLock } from './locks.js';
import type { InnerClient, UserSession } from './session.js';

export interface Work<T> {
  /** Tries the latest item of this name, and notes how that went in the list. */
  attempt(name: string, session: UserSession): Promise<void>;
  /** Whether only a call of the app's tries it again. */
  waitsForApp?(item: T): boolean;
  /** Starts an attempt when there is room for it. Default: at once. */
  inTurn?(item: T, start: () => Promise<void>): Promise<void>;
}

interface ItemAttempt {
  id: number;
  hasBegun: boolean;
  ended: Promise<void>;
}

/** After an attempt that could not even note its failure, the pause is as after this many. */
const FAILURES_IF_UNKNOWN = 4;

/**
 * Works one user's list while they are signed in, in one tab at a time. That tab's rounds may
 * overlap, so that a slow item delays no new one. Attempts at one name never do.
 */
export class Runner<T extends Item> {
  readonly #lock: TabLock;
  /** By name, the last that was asked for. */
  readonly #attempts = new Map<string, ItemAttempt>();
  #isWaking = false;
  #timer: ReturnType<typeof setTimeout> | undefined;
  #timerAt = Infinity;

  constructor(
    private readonly list: ItemStore<T, unknown>,
    private readonly work: Work<T>,
    private readonly session: UserSession,
    private readonly images: InnerClient,
    scope: string | undefined,
    onLockLost: () => void,
  ) {
    const name = JSON.stringify([list.name, 'rounds', session.user, scope]);
    this.#lock = new TabLock(name, onLockLost);
    session.signal.addEventListener('abort', () => clearTimeout(this.#timer));
  }

  /** Tries what is due. While it waits for another tab's round, further calls add nothing. */
  wake(): void {
    if (this.#isWaking) return;
    this.#isWaking = true;
    const round = this.#lock.run(() => {
      this.#isWaking = false;
      return this.#round(() => false);
    });
    round.catch(() => {
      this.#isWaking = false;
      this.#wakeAt(nextTry(FAILURES_IF_UNKNOWN));
    });
  }

  /** Tries the chosen items now, due or not. It ends when they have been tried, or the user has left. */
  async retry(isChosen: (item: T) => boolean): Promise<void> {
    const { signal } = this.session;
    try {
      await abortable(
        this.#lock.run(() => this.#round(isChosen)),
        signal,
      );
    } catch (error) {
      if (signal.aborted) return;
      this.#wakeAt(nextTry(FAILURES_IF_UNKNOWN));
      throw error;
    }
  }

  async #round(isChosen: (item: T) => boolean): Promise<void> {
    if (this.session.signal.aborted) return;
    const items = await this.list.items(this.session.user);
    // A request has the cookies of whoever is signed in, and this page may be the next user's.
    if (items.length > 0 && (await this.images.confirmPartition()) !== this.session.user) {
      this.#wakeAt(nextTry(FAILURES_IF_UNKNOWN));
      return;
    }
    // What has failed most goes last.
    items.sort((a, b) => a.tries - b.tries);
    await Promise.all(
      items.map((item) => {
        const mustBeNew = isChosen(item);
        if (!mustBeNew && this.work.waitsForApp?.(item)) return undefined;
        const until = !mustBeNew && toldToWaitUntil(item);
        if (until) return this.#wakeAt(until);
        const isDue = mustBeNew || delayUntil(item.retryAt) === 0;
        return isDue ? this.#attempt(item, mustBeNew) : this.#wakeAt(item.retryAt);
      }),
    );
  }

  /** Never rejects. With `mustBeNew`, one that has begun will not do: the network may be back since. */
  #attempt(item: T, mustBeNew: boolean): Promise<void> {
    const { id, name } = item;
    const { list, work, session } = this;
    const last = this.#attempts.get(name);
    if (last && (!last.hasBegun || (last.id === id && !mustBeNew))) return last.ended;

    const start = async (): Promise<void> => {
      attempt.hasBegun = true;
      session.signal.throwIfAborted();
      await work.attempt(name, session);
    };
    const run = async (): Promise<void> => {
      await last?.ended;
      try {
        await (work.inTurn?.(item, start) ?? start());
        const left = (await list.versions(session.user, name)).at(-1);
        if (left) this.#wakeAt(left.retryAt);
      } catch {
        this.#wakeAt(nextTry(FAILURES_IF_UNKNOWN));
      }
      if (this.#attempts.get(name) === attempt) this.#attempts.delete(name);
    };
    const attempt: ItemAttempt = { id, hasBegun: false, ended: run() };
    this.#attempts.set(name, attempt);
    return attempt.ended;
  }

  #wakeAt(time: number): void {
    if (time >= this.#timerAt || this.session.signal.aborted) return;
    clearTimeout(this.#timer);
    this.#timerAt = time;
    this.#timer = setTimeout(() => {
      this.#timerAt = Infinity;
      this.wake();
    }, delayUntil(time));
  }
}
