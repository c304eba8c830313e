import { pause } from '../../common/async/time.js';
import type { PageTasks } from './page-tasks.js';

/** The user may scroll on, so a page is asked this often for as long as any of its images waits. */
const ASK_EVERY_MS = 100;

export interface Watch {
  /** See `Tasks.visible`. */
  position(): number | null;
  stop(): void;
}

interface WatchedPage {
  urls: Set<{ url: string }>;
  positions: Map<string, number | null>;
}

/** Where the images that the worker is working on are in their pages' viewports. */
export class Viewport {
  /** Each is called when a page has answered. */
  readonly listeners = new Set<() => void>();
  readonly #byPage = new Map<string, WatchedPage>();

  constructor(private readonly tasks: PageTasks) {}

  watch(pageId: string, url: string): Watch {
    const known = this.#byPage.get(pageId);
    const watched: WatchedPage = known ?? { urls: new Set(), positions: new Map() };
    const own = { url };
    watched.urls.add(own);
    if (!known) void this.#follow(pageId, watched);
    return {
      position: () => (watched.positions.has(url) ? (watched.positions.get(url) ?? null) : 0),
      stop: () => void watched.urls.delete(own),
    };
  }

  async #follow(pageId: string, watched: WatchedPage): Promise<void> {
    this.#byPage.set(pageId, watched);
    // Requests come in bursts.
    await pause(0);
    while (watched.urls.size > 0) {
      const urls = [...new Set([...watched.urls].map(({ url }) => url))];
      // One image alone has no rival in its page.
      const positions = urls.length > 1 ? await this.tasks.ask(pageId, 'visible', urls) : [0];
      // A page that has gone or is frozen shows nothing.
      watched.positions = new Map(urls.map((url, i) => [url, positions?.[i] ?? null]));
      for (const listener of this.listeners) listener();
      await pause(ASK_EVERY_MS);
    }
    this.#byPage.delete(pageId);
  }
}
