import { pause } from '../../common/async/time.js';
import type { Pages } from '../pipeline/pages.js';

declare const self: ServiceWorkerGlobalScope;

const CHECK_MS = 500;
/** Firefox stops a worker a minute after its last event, whatever it is doing. */
const KEEP_ALIVE_MS = 10_000;

/** Stays in touch with the pages for which long work is under way. */
export class PageWatcher {
  /** By page, what to call if it goes. */
  readonly #watchers = new Map<string, Set<() => void>>();

  constructor(private readonly pages: Pages) {}

  /**
   * For as long as `work` lasts, has the page's client keep the worker alive, and calls `onGone` if
   * the page closes. A request's own signal never fires in a worker.
   */
  watch(pageId: string, work: Promise<unknown>, onGone: () => void = () => {}): void {
    const known = this.#watchers.get(pageId);
    const watchers = known ?? new Set();
    this.#watchers.set(pageId, watchers.add(onGone));
    if (!known) void this.#follow(pageId, watchers);
    const stop = (): void => {
      watchers.delete(onGone);
    };
    work.then(stop, stop);
  }

  async #follow(pageId: string, watchers: Set<() => void>): Promise<void> {
    // Some kinds of frame are never found, and must not be taken for gone.
    let seen = false;
    for (let waited = 0; watchers.size > 0; waited += CHECK_MS) {
      const page = await self.clients.get(pageId);
      if (seen && !page) break;
      seen = !!page;
      if (waited > 0 && waited % KEEP_ALIVE_MS === 0) this.pages.tell(pageId, { keepAlive: true });
      await pause(CHECK_MS);
    }
    this.#watchers.delete(pageId);
    for (const onGone of watchers) onGone();
  }
}
