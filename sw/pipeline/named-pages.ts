import { within } from '../../common/async/time.js';
import { setBounded } from '../../common/bounded.js';
import type { Remembered } from '../store/store.js';

declare const self: ServiceWorkerGlobalScope;

/** A page that is forgotten only has the server asked, until it next says hello. */
const MAX_PAGES = 200;
/** How long a private image waits in memory for its page to name the user. */
const NAMING_MS = 10_000;

/**
 * The pages for which the user has been named. A server can sign another user in as it sends a
 * page, so a new page is not one of them until it or a later one has called `setPartition`.
 * A pop-up is a page, and so is a frame where the app runs in frames.
 */
export class NamedPages implements Remembered<Map<string, boolean>> {
  changed = false;
  /** Each with whether it has named the user itself. */
  #pages = new Map<string, boolean>();
  /** What was found of other pages since the last naming. */
  readonly #others = new Map<string, Promise<boolean>>();
  #nextNaming = Promise.withResolvers<true>();

  has(pageId: string): boolean | Promise<boolean> {
    if (this.#pages.has(pageId)) return true;
    const finding = this.#others.get(pageId) ?? this.#isInNamedPage(pageId);
    setBounded(this.#others, pageId, finding, MAX_PAGES);
    return finding;
  }

  /** Whether it is named by now, or will be in a moment. */
  async willHave(pageId: string): Promise<boolean> {
    const { promise } = this.#nextNaming;
    return (await this.has(pageId)) || (!!(await within(NAMING_MS, promise)) && this.has(pageId));
  }

  /** For a page that has named the user. What it says holds for the `others` too. */
  add(pageId: string, others: Iterable<string> = []): void {
    for (const id of [...others, pageId]) {
      const hasNamed = id === pageId || !!this.#pages.get(id);
      this.changed ||= this.#pages.get(id) !== hasNamed;
      setBounded(this.#pages, id, hasNamed, MAX_PAGES);
    }
    this.#others.clear();
    this.#nextNaming.resolve(true);
    this.#nextNaming = Promise.withResolvers();
  }

  snapshot(): Map<string, boolean> {
    return this.#pages;
  }

  restore(saved: Map<string, boolean>): void {
    this.#pages = new Map([...saved, ...this.#pages]);
  }

  /** No API says which page a frame or a web worker is in, so all that it may be in must be named. */
  async #isInNamedPage(pageId: string): Promise<boolean> {
    const open = await self.clients.matchAll({ type: 'all' });
    const namers = open.filter(({ id }) => this.#pages.get(id));
    const isAppInFrame = namers.some(({ frameType }) => frameType === 'nested');
    const isPage = ({ type, frameType, url }: Client): boolean =>
      type === 'window' && url.startsWith('http') && (frameType !== 'nested' || isAppInFrame);
    return (
      namers.length > 0 &&
      open.some(({ id }) => id === pageId) &&
      open.filter(isPage).every(({ id }) => this.#pages.has(id))
    );
  }
}
