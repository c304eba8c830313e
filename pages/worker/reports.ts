import { setBounded } from '../../common/bounded.js';
import { isWebKit } from '../../common/engine.js';
import { isHttp, isOwnUrl, withoutFragment } from '../../common/http/url.js';
import type { PageReport } from '../../common/messages/first-visit.js';
import { discard } from './body.js';
import { hasFileType } from './rules.js';
import type { Saver } from './saver.js';
import type { PageStore } from './store.js';
import type { Owner } from './users.js';

const MAX_SEEN = 5000;
const FETCH_MS = 30_000;

/** Keeps what a page has loaded past the worker, by taking it from the HTTP cache. */
export class Reports {
  /** Each is a page's id and a URL that has been dealt with for it. */
  readonly #seen = new Map<string, true>();

  constructor(
    private readonly store: PageStore,
    private readonly saver: Saver,
  ) {}

  /** Gives whether this is news. */
  noteSeen(pageId: string, url: string): boolean {
    const key = `${pageId} ${url}`;
    const isNew = !this.#seen.has(key);
    setBounded(this.#seen, key, true, MAX_SEEN);
    return isNew;
  }

  /** Whatever fails costs only itself. */
  async keep(report: Partial<PageReport>, pageId: string, owner: Owner): Promise<void> {
    const { page, files = [], noCors = [], others = [], fetched = [], routes } = report;
    const each = (urls: string[], keep: (url: string) => Promise<unknown>): Promise<unknown> => {
      const unseen = urls.map(withoutFragment).filter((url) => this.noteSeen(pageId, url));
      return Promise.allSettled(
        unseen.filter((url) => isHttp(url) && url !== location.href).map(keep),
      );
    };
    // WebKit asks the server for what its HTTP cache lacks, and a request may have a side effect.
    const ifHarmless = (urls: string[]): string[] => (isWebKit() ? [] : urls);

    await Promise.all([
      each(page ? [page] : [], (url) => this.#keepPage(url, owner, true)),
      each(ifHarmless(fetched), (url) => this.#keepPage(url, owner, false)),
      each(files, (url) => this.#keepFile(url, owner, noCors.includes(url))),
      each(ifHarmless(others), async (url) => {
        const response = await fromHttpCache(url);
        return hasFileType(response.headers)
          ? this.saver.file(url, response, owner)
          : discard(response);
      }),
    ]);
    if (!routes) return;
    for (const url of routes.urls) await this.saver.route(url, routes.document, owner);
  }

  async #keepPage(url: string, owner: Owner, isNavigation: boolean): Promise<void> {
    await this.saver.page(url, await fromHttpCache(url), owner, { isNavigation });
  }

  async #keepFile(url: string, owner: Owner, isNoCors: boolean): Promise<void> {
    if (isOwnUrl(url)) {
      return this.saver.file(url, await fromHttpCache(url), owner);
    }
    // For another origin a browser can only prefer its HTTP cache, so this may be a second request.
    if ((await this.store.read()).files(url, owner.partition).length > 0) return;
    const init = { cache: 'force-cache', signal: AbortSignal.timeout(FETCH_MS) } as const;
    const withoutCors = (): Promise<Response> =>
      fetch(url, { ...init, mode: 'no-cors', credentials: 'include' });
    const response = await (isNoCors ? withoutCors() : fetch(url, init).catch(withoutCors));
    await this.saver.file(url, response, owner);
  }
}

function fromHttpCache(url: string): Promise<Response> {
  return fetch(url, { mode: 'same-origin', cache: 'only-if-cached' });
}
