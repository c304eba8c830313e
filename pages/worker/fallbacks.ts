import type { Partition } from '../../common/changes/change.js';
import type { Copy } from './copy.js';
import type { Index, PageStore } from './store.js';

/** Stops a circle of routes and redirects. */
const MAX_HOPS = 8;

/** What can answer in the server's place. */
export interface Fallback {
  /** It is the build's `index.html`, for a URL that may be no page at all. */
  isGuess: boolean;
  /** Gives the response, and notes the use. */
  use(event: ExtendableEvent): Promise<Response | undefined>;
}

export class Fallbacks {
  constructor(
    private readonly store: PageStore,
    private readonly build: ReadonlyMap<string, string>,
  ) {}

  /** The same URL; else the build's page for that path; else, for a navigation, `index.html`. */
  async page(url: string, user: Partition, isNavigation: boolean): Promise<Fallback | undefined> {
    const index = await this.store.read();
    const find = (href: string): Copy[] => resolve(index, href, user);
    const { origin, pathname, search } = new URL(url);
    const path = origin + pathname;

    const same = find(url);
    const redirect = same.find(({ kind }) => kind === 'redirect');
    const built = this.#builtPagesAt(path).flatMap(find).slice(-1);
    // The build's page is better than a redirect, or than a visited page that has lost its scripts.
    const page = index.best(redirect ? built : [...same.slice(-1), ...built], user);
    if (page) return this.#fallback(index, page, [...same, page]);
    if (redirect?.target) return this.#redirect(redirect.target, same);

    // Servers add the slash of a folder. A first visit's redirect has passed the worker by.
    const folder = [`${path}/${search}`, ...this.#builtPagesAt(`${path}/`)];
    if (folder.flatMap(find).length > 0) return this.#redirect(`${path}/${search}`, []);
    const shell = isNavigation ? this.#builtPagesAt(new URL('.', location.href).href) : [];
    const guess = shell.flatMap(find).at(-1);
    return guess && { ...this.#fallback(index, guess, [guess]), isGuess: true };
  }

  async file(url: string, user: Partition, mode: RequestMode): Promise<Fallback | undefined> {
    const index = await this.store.read();
    const [copy] = index.files(url, user);
    const isUsable = copy?.kind === 'file' || (copy?.kind === 'opaque' && mode === 'no-cors');
    return isUsable ? this.#fallback(index, copy, [copy]) : undefined;
  }

  #builtPagesAt(path: string): string[] {
    const urls = path.endsWith('/') ? [`${path}index.html`] : [path, `${path}.html`];
    return urls.filter((url) => this.build.has(url));
  }

  #fallback(index: Index, copy: Copy, used: Copy[]): Fallback {
    return this.#using(used, () => index.body(copy));
  }

  #redirect(target: string, used: Copy[]): Fallback {
    return this.#using(used, async () => Response.redirect(target, 302));
  }

  #using(used: Copy[], respond: () => Promise<Response | undefined>): Fallback {
    const use = async (event: ExtendableEvent): Promise<Response | undefined> => {
      const response = await respond().catch(() => undefined);
      const touching = this.store.edit((index) =>
        Promise.allSettled([...new Set(used)].map((copy) => index.touch(copy))),
      );
      event.waitUntil(touching.catch(() => {}));
      return response;
    };
    return { isGuess: false, use };
  }
}

/** The routes and redirects from a URL to a page, and last that page. Empty if there is none. */
function resolve(index: Index, url: string, user: Partition, hops = 0): Copy[] {
  const copies = index.pages(url, user);
  // A signed-out visitor's redirect to the login page is everyone's, and may be the newest.
  const newest = copies.find(({ kind }) => kind !== 'redirect') ?? copies[0];
  if (newest?.target && hops < MAX_HOPS) {
    const rest = resolve(index, newest.target, user, hops + 1);
    if (rest.length > 0) return [newest, ...rest];
  }
  const pages = copies.filter(({ kind }) => kind === 'page');
  const page = index.best(pages, user);
  return page ? [page] : [];
}
