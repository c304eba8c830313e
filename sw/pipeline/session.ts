import { within } from '../../common/async/time.js';
import { setBounded } from '../../common/bounded.js';
import type { Partition } from '../../common/changes/change.js';
import type { SignIn } from '../../common/messages/protocol.js';
import { aPartition, check } from '../../common/validate.js';
import type { Store } from '../store/store.js';
import type { Changes } from './changes.js';
import { complain } from './console.js';
import type { Caller } from './request.js';

export interface SessionOptions {
  partition?: () => Partition | Promise<Partition>;
}

export interface SignedIn {
  /** `undefined` if storage cannot say. */
  partition: Partition | undefined;
  /** If not, `partition` is only the last that was known. */
  isSure: boolean;
}

type Page = Pick<Caller, 'pageId' | 'waitUntil'>;

/** How long a page's images wait for the `partition` option. */
const ASK_MS = 3000;
/** After it has failed, it is asked again this often, with no image waiting for it. */
const ASK_AGAIN_MS = 10_000;
const MAX_PAGES = 200;

/** Who is signed in. The latest word counts, whether a page or the `partition` option gave it. */
export class Session {
  /** By page: settles when the option has answered for it, or has failed to. */
  readonly #asked = new Map<string, Promise<void>>();
  /** Counts the words that were asked for, and notes the latest that has come, and that has failed. */
  #asks = 0;
  #answered = 0;
  #failed = 0;
  #askedAt = 0;

  constructor(
    private readonly options: SessionOptions,
    private readonly store: Store,
    private readonly changes: Changes,
  ) {}

  /** If the record of who is signed in is lost, a page's `hint` restores it. */
  async signedIn(page: Page, hint?: Partition): Promise<SignedIn> {
    if (this.options.partition) await this.#askFor(page);
    const partition = await this.store.unlessSlow(this.store.partition(hint));
    return { partition, isSure: partition !== undefined && !this.#isUnsure };
  }

  /** Gives whether the user differs from the one before. */
  async setPartition(signIn: SignIn, page: Page): Promise<boolean> {
    this.#answered = ++this.#asks;
    const { isChange, done } = await this.changes.signIn(signIn, page.pageId);
    await done;
    return isChange;
  }

  get #isUnsure(): boolean {
    return this.#failed > this.#answered;
  }

  #askFor(page: Page): Promise<void> {
    const known = this.#asked.get(page.pageId);
    if (known && this.#isUnsure && Date.now() - this.#askedAt > ASK_AGAIN_MS) {
      page.waitUntil(this.#ask(page));
    }
    const asking = known ?? this.#ask(page);
    setBounded(this.#asked, page.pageId, asking, MAX_PAGES);
    return asking;
  }

  /** Never rejects. An answer that comes too late for this page still counts for later images. */
  async #ask(page: Page): Promise<void> {
    const ask = ++this.#asks;
    this.#askedAt = Date.now();
    const obey = async (): Promise<true> => {
      const partition = (await this.options.partition?.()) as Partition;
      check('Its result', partition, aPartition);
      if (ask < this.#answered) return true;
      this.#answered = ask;
      const { done } = await this.changes.signIn({ partition }, page.pageId);
      page.waitUntil(done.catch(() => {}));
      return true;
    };
    try {
      if (!(await within(ASK_MS, obey())))
        throw new Error(`It gave no answer within ${ASK_MS} ms.`);
    } catch (error) {
      this.#failed = Math.max(ask, this.#failed);
      // It usually asks a server, which fails all the time when there is no network.
      if (navigator.onLine) complain('partition', '', error);
    }
  }
}
