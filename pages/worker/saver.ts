import { isOwnUrl, withoutFragment } from '../../common/http/url.js';
import { hint } from '../../sw/pipeline/console.js';
import { pageFilesAt } from '../paths.js';
import { type Body, discard, filesNamedIn, isMarkup, readBody, textOf } from './body.js';
import type { Build } from './build.js';
import type { CachedFile } from './database.js';
import { ROOT } from './names.js';
import { audienceOf, isHtml, isPrivate, isSamePage, isWholeDocument } from './rules.js';
import { bestOf, withCopies } from './store.js';
import { lastUser, signIns } from './users.js';

const REASONS = {
  private: 'it says private, no-store or Vary: Cookie.',
  unknown: `nothing says that it is the same for every visitor. If it is, send "Cache-Control: s-maxage=0".`,
  public: `it says only "public", as some hosts do of every page, and a user may be signed in. If it is the same for every visitor, add "s-maxage=0" to its Cache-Control.`,
};

/** How a page was come by. */
export interface PageRequest {
  /** The URLs that have redirected on the way, and last the one that was asked for. */
  hops: string[];
  /** If not, a script has fetched it, and it may be a fragment. */
  isNavigation: boolean;
  /** `signIns.count` as it began. */
  signIns: number;
  isNobodySignedIn(): Promise<boolean>;
}

/** Decides what becomes of each response, and writes it. It uses up the responses that it gets. */
export class PageSaver {
  constructor(
    private readonly build: Build,
    /** The URLs of the pages in the folder that `init` was given. */
    private readonly folder: ReadonlySet<string>,
  ) {}

  /** Whether a page's URL is that of a file of the build, or of the folder. */
  isSiteFile(url: string): boolean {
    return this.build.hasPage(url) || pageFilesAt(url).some((file) => this.folder.has(file));
  }

  /** Gives whether the page is kept. */
  async page(request: PageRequest, response: Response): Promise<boolean> {
    const url = withoutFragment(response.redirected ? response.url : (request.hops.at(-1) ?? ''));
    // The build's own are fetched with the rest of it.
    const isBuilt = this.build.hasPage(url);
    const isKept = isBuilt || (isOwnUrl(url) && (await this.#visited(url, request, response)));
    discard(response);
    for (const from of isKept ? request.hops : []) await this.link('redirect', from, url);
    return isKept;
  }

  /** A file that has gone from the server stays, since a kept page may need it. */
  async file(url: string, response: Response): Promise<unknown> {
    if (url in this.build.files) return this.build.keep(url, response);
    if (response.type === 'opaque') return this.opaque(url);
    if (response.status !== 200) return discard(response);
    const body = isPrivate(response.headers) ? discard(response) : await readBody(response);
    if (body && isMarkup(body)) return undefined;
    // A module's imports are relative to where it was redirected to.
    const target = response.redirected ? withoutFragment(response.url) : url;
    return withCopies(async (copies) => {
      if (body && target !== url) await copies.put({ kind: 'file', url, version: 'file', target });
      if (body) return copies.put({ kind: 'file', url: target, version: 'file' }, body);
      const old = isPrivate(response.headers) && (await copies.file(url));
      return old && copies.delete([old]);
    });
  }

  async opaque(url: string): Promise<void> {
    const user = await lastUser();
    await withCopies((copies) => copies.put({ kind: 'opaque', url, version: 'file', user }));
  }

  /** Notes that `url` has led to the page at `target`, or was shown by a router in that page. */
  async link(kind: 'redirect' | 'route', url: string, target: string): Promise<void> {
    // Any other redirect may stand for an action, such as a sign-out, that offline has not happened.
    if (url === target || (kind === 'redirect' && url !== ROOT && !isSamePage(url, target))) return;
    await withCopies(async (copies) => {
      // An expired session redirects everything, and the login page must not replace the app.
      const [old] = await copies.pages(url);
      if (old?.kind === 'page' || (old?.kind === 'route' && kind === 'redirect')) return;
      await copies.put({ kind, url, version: 'link', target });
    });
  }

  /** Notes that the newest version of a page has asked for a file in vain. */
  cut(url: string): Promise<void> {
    return withCopies(async (copies) => {
      const [page] = await copies.pages(url);
      if (page) await copies.use({ ...page, isCut: true });
    });
  }

  async #visited(url: string, request: PageRequest, response: Response): Promise<boolean> {
    const { status, headers } = response;
    if (status !== 200) return (status === 404 || status === 410) && refuse(url);
    // A script may get JSON from a page's URL, which says nothing about the page.
    if (!isHtml(headers)) return request.isNavigation && refuse(url);
    if (isPrivate(headers)) return refuse(url, 'private');
    const body = await readBody(response);
    if (!body || !(request.isNavigation || isWholeDocument(textOf(body)))) return false;

    const audience = (await this.#isEveryones(url, body)) ? 'everyone' : audienceOf(headers);
    if (audience === 'unknown') return refuse(url, audience);
    if (audience === 'public' && !(await request.isNobodySignedIn())) return refuse(url, audience);
    const needs = filesNamedIn(body, url).filter(this.build.isHashed);
    const page: CachedFile = { kind: 'page', url, version: body.digest, needs };
    if (audience === 'public') page.untilUserChanges = 1;
    return withCopies(async (copies) => {
      if (page.untilUserChanges && signIns.count !== request.signIns) return false;
      // The signal may fail before a new version's scripts have come, so the best older one stays.
      const others = (await copies.pages(url)).filter(({ version }) => version !== page.version);
      const spare = bestOf(others.filter(({ kind }) => kind === 'page'));
      await copies.delete(others.filter((copy) => copy !== spare));
      await copies.put(page, body);
      return true;
    });
  }

  /** It is one of the site's files, perhaps under another URL, as a single-page app's routes are. */
  async #isEveryones(url: string, { digest }: Body): Promise<boolean> {
    if (this.isSiteFile(url) || Object.values(this.build.files).includes(digest)) return true;
    const same = await withCopies((copies) => copies.where('version', digest));
    return same.some((copy) => !copy.untilUserChanges);
  }
}

/** What the server gives at a URL may not be kept, so what it gave before goes too. */
async function refuse(url: string, reason?: keyof typeof REASONS): Promise<false> {
  if (reason) hint(`page ${reason}`, `${url} is not kept for offline use: ${REASONS[reason]}`);
  await withCopies(async (copies) => copies.delete(await copies.pages(url)));
  return false;
}
