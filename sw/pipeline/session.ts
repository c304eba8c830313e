import { within } from '../../common/async/time.js';
import { setBounded } from '../../common/bounded.js';
import type { Partition } from '../../common/changes/change.js';
import { aPartition, check } from '../../common/validate.js';
import type { Store } from '../store/store.js';
import type { Changes } from './changes.js';
import { complain } from './console.js';
import { NamedPages } from './named-pages.js';
import type { Pages } from './pages.js';
import type { Caller } from './request.js';

export interface SessionOptions {
  partition?: () => Partition | Promise<Partition>;
}

export interface SignedIn {
  /** `undefined` if storage cannot say. */
  partition: Partition | undefined;
  /** If not, `partition` is only the last that was known. */
  isSure: boolean;
  /** It has been named since this page was opened. If not, the page may be the next user's. */
  isNamed: boolean;
}

type Page = Pick<Caller, 'pageId' | 'waitUntil'>;

/** How long a page's images wait for the `partition` option. */
const ASK_MS = 3000;
/** After it has failed, it is asked again this often, with no image waiting for it. */
const ASK_AGAIN_MS = 10_000;
const MAX_PAGES = 200;

/**
 * Who is signed in. A page says so with `setPartition`, or the app's `partition` option is asked,
 * once for each page. The most recent sign-in wins, whichever of the two reported it.
 *
 * The option's answers can come in any order, so each sign-in gets a sequence number as it begins.
 * While the most recent one has failed, the worker is unsure who the user is.
 */
export class Session {
  readonly #named: NamedPages;
  /** By page: settles when that page need wait for the option no longer. */
  readonly #asked = new Map<string, Promise<void>>();
  /** The highest sequence number that has begun, that has named a user, and that has failed. */
  readonly #latest = { begun: 0, succeeded: 0, failed: 0 };
  #lastAskedAt = 0;

  constructor(
    private readonly options: SessionOptions,
    private readonly store: Store,
    private readonly changes: Changes,
    private readonly pages: Pages,
  ) {
    this.#named = store.remember('namedPages', new NamedPages());
  }

  /**
   * `claim` is the page's own idea of the user. It stands in for a record that storage has lost, and
   * if the page is sure of it, the option is not asked.
   */
  async signedIn(page: Page, claim: Partial<SignedIn> = {}): Promise<SignedIn> {
    if (this.options.partition && !claim.isSure) await this.#askOnceFor(page);
    const partition = await this.store.unlessSlow(this.store.partition(claim.partition));
    const isSure = partition !== undefined && (claim.isSure || !this.#isUnsure);
    const isNamed =
      this.options.partition || claim.isSure || !partition
        ? isSure
        : await this.#named.has(page.pageId);
    return { partition, isSure, isNamed };
  }

  willBeNamed(pageId: string): Promise<boolean> {
    return this.#named.willHave(pageId);
  }

  /** For a page that has named the user. What it has just said holds for the `others` too. */
  noteNamed(page: Page, others?: Iterable<string>): void {
    this.#named.add(page.pageId, others);
    if (this.#named.changed) page.waitUntil(this.store.writeBehind());
  }

  /** Gives whether the user differs from the one before. */
  async setPartition(partition: Partition, page: Page): Promise<boolean> {
    this.#latest.succeeded = ++this.#latest.begun;
    setBounded(this.#asked, page.pageId, Promise.resolve(), MAX_PAGES);
    const open = this.pages.openIds();
    const { isChange, done } = await this.changes.signIn(partition, page.pageId);
    await Promise.all([done, open.then((others) => this.noteNamed(page, others))]);
    return isChange;
  }

  get #isUnsure(): boolean {
    return this.#latest.failed > this.#latest.succeeded;
  }

  #askOnceFor(page: Page): Promise<void> {
    const asked = this.#asked.get(page.pageId);
    const isRetryDue = this.#isUnsure && Date.now() - this.#lastAskedAt > ASK_AGAIN_MS;
    if (asked && isRetryDue) page.waitUntil(this.#ask(page));
    const asking = asked ?? this.#ask(page);
    setBounded(this.#asked, page.pageId, asking, MAX_PAGES);
    return asking;
  }

  /** Never rejects. An answer that comes too late for this page still counts for later images. */
  async #ask(page: Page): Promise<void> {
    const sequence = ++this.#latest.begun;
    this.#lastAskedAt = Date.now();
    try {
      const signingIn = this.#signInByOption(sequence, page).then(() => true);
      const isInTime = await within(ASK_MS, signingIn);
      if (!isInTime) throw new Error(`It gave no answer within ${ASK_MS} ms.`);
    } catch (error) {
      this.#latest.failed = Math.max(sequence, this.#latest.failed);
      // It usually asks a server, which fails all the time when there is no network.
      if (navigator.onLine) complain('partition', '', error);
    }
  }

  async #signInByOption(sequence: number, page: Page): Promise<void> {
    const partition = (await this.options.partition?.()) as Partition;
    check('Its result', partition, aPartition);
    const isOvertaken = sequence < this.#latest.succeeded;
    if (isOvertaken) return;
    this.#latest.succeeded = sequence;
    const { done } = await this.changes.signIn(partition, page.pageId);
    // The new user counts already, so the images need not wait until the other tabs have followed.
    page.waitUntil(done.catch(() => {}));
  }
}
