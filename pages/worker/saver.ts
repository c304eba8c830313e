import { isOwnUrl, withoutFragment } from '../../common/http/url.js';
import { type Body, discard, readBody } from './body.js';
import type { Copy } from './copy.js';
import { beginsWithTag, filesNeededBy, isHtml, isPrivate, isWholeDocument } from './rules.js';
import type { Index, PageStore } from './store.js';
import { EVERYONE, type FindOwner, type Owner } from './users.js';

/** How a page was come by. */
export interface Arrival {
  /** If not, a script has fetched it, and it may be a fragment. */
  isNavigation: boolean;
  /** The URLs that redirected to it. */
  redirects?: string[];
}

type Fields = Pick<Copy, 'kind' | 'url'> & Partial<Copy>;

/** Decides what becomes of each response, and writes it. It uses up the responses that it gets. */
export class Saver {
  constructor(
    private readonly store: PageStore,
    /** By URL, the digests of the build's pages and files. */
    private readonly build: ReadonlyMap<string, string>,
  ) {}

  /** Gives the files that the page needs, if it was kept. */
  async page(asked: string, response: Response, owner: Owner, how: Arrival): Promise<string[]> {
    const { status, headers, redirected } = response;
    const url = redirected ? withoutFragment(response.url) : asked;
    if (status !== 200 || !isOwnUrl(url) || !isHtml(headers) || isPrivate(headers)) {
      discard(response);
      // A script may get JSON from a page's URL, which says nothing about the page.
      const isOtherwise = status === 200 && (how.isNavigation || isHtml(headers));
      if (isOtherwise || status === 404 || status === 410) await this.#forget(url, owner);
      return [];
    }
    const body = await readBody(response, true);
    const html = body ? new TextDecoder().decode(body.bytes) : '';
    if (!body || !(how.isNavigation || isWholeDocument(html))) return [];

    const needs = filesNeededBy(html, url);
    const redirects = [...(how.redirects ?? []), asked].filter((from) => from !== url);
    await this.#edit(owner, async (index) => {
      await putPage(index, this.#copyOf(owner, { kind: 'page', url, needs }, body), body.response);
      for (const from of redirects) {
        // An expired session redirects everything, and the login page must not replace the app.
        if (index.pages(from, owner.partition).some(({ kind }) => kind !== 'redirect')) continue;
        await putPage(index, this.#copyOf(owner, { kind: 'redirect', url: from, target: url }));
      }
    });
    return needs;
  }

  /** A file that has gone from the server stays, since a kept page may need it. */
  async file(url: string, response: Response, owner: Owner): Promise<void> {
    const put = (kind: Copy['kind'], body?: Body, stored = body?.response): Promise<void> =>
      this.#edit(owner, (index) => index.put(this.#copyOf(owner, { kind, url }, body), stored));

    if (response.type === 'opaque') return put('opaque', undefined, response);
    if (response.status !== 200) return discard(response);
    if (isPrivate(response.headers)) {
      discard(response);
      return this.build.has(url) ? undefined : put('private');
    }
    const body = await readBody(response, false);
    if (body && !isMarkup(body)) await put('file', body);
  }

  /** Notes that a router has shown `url` in the document of `target`. */
  route(url: string, target: string, owner: Owner): Promise<void> {
    return this.#edit(owner, async (index) => {
      const isKept = index.pages(url, owner.partition).some(({ kind }) => kind === 'page');
      const [open] = index.pages(target, owner.partition);
      if (isKept || !open) return;
      const document = open.kind === 'route' ? open.target : target;
      if (document === url) return;
      await putPage(index, this.#copyOf(owner, { kind: 'route', url, target: document }));
    });
  }

  /**
   * Keeps one of the build's pages or files. Bytes that match the list are the same for everyone,
   * whatever their headers say. Others may be the same as a CDN has rewritten it, a login page, or a
   * page that the server has filled in for its user.
   */
  async built(url: string, response: Response, findOwner: FindOwner): Promise<void> {
    const isPage = url.endsWith('.html');
    const body = response.status === 200 ? await readBody(response, isPage) : discard(response);
    if (!body) return;
    const revision = this.build.get(url);
    const needs = isPage ? filesNeededBy(new TextDecoder().decode(body.bytes), url) : undefined;
    const looksRight = needs ? needs.some((file) => this.build.has(file)) : !isMarkup(body);
    const isChanged = body.digest !== revision;
    const isAnother = isPage && [...this.build.values()].includes(body.digest);
    if (isChanged && (!looksRight || isAnother || isPrivate(response.headers))) return;

    const owner = isChanged && isPage ? await findOwner('page') : EVERYONE;
    if (!owner) return;
    const copy = this.#copyOf(
      owner,
      { kind: isPage ? 'page' : 'file', url, needs, revision },
      body,
    );
    await this.#edit(owner, (index) =>
      isPage ? putPage(index, copy, body.response) : index.put(copy, body.response),
    );
  }

  #forget(url: string, owner: Owner): Promise<void> {
    return this.#edit(owner, (index) =>
      index.delete(index.pages(url, owner.partition).filter(({ revision }) => !revision)),
    );
  }

  #edit(owner: Owner, work: (index: Index) => Promise<unknown>): Promise<void> {
    return this.store.edit(async (index) => owner.isCleared() || work(index));
  }

  #copyOf({ partition }: Owner, fields: Fields, body?: Body): Copy {
    const now = Date.now();
    const { digest, bytes } = body ?? {};
    const isBuilt = digest !== undefined && digest === this.build.get(fields.url);
    const whose = isBuilt ? { owner: null, revision: digest } : { owner: partition };
    const size = bytes?.byteLength ?? 0;
    return { storedAt: now, usedAt: now, digest, bytes: size, ...whose, ...fields };
  }
}

/** The signal may fail before a new version's scripts have come, so the last one stays until then. */
async function putPage(index: Index, copy: Copy, body?: Response): Promise<void> {
  const { url, owner, digest } = copy;
  const older = index
    .pages(url, owner)
    .filter((each) => each.owner === owner && each.digest !== digest);
  await index.put(copy, body);
  const spare = index.best([copy, ...older.filter(({ kind }) => kind === 'page')], owner);
  await index.delete(older.filter((each) => each !== spare));
  if (!copy.revision || spare !== copy) return;

  // The routes at which the server gave the last build's page now stand for this one.
  const outdated = older.flatMap((each) => each.digest ?? []);
  for (const visited of index.all()) {
    if (visited.kind !== 'page' || visited.revision) continue;
    if (!outdated.includes(visited.digest ?? '')) continue;
    const { digest: _digest, needs: _needs, ...rest } = visited;
    await index.delete([visited]);
    await index.put({ ...rest, kind: 'route', bytes: 0, target: url });
  }
}

function isMarkup({ bytes }: Body): boolean {
  return beginsWithTag(new TextDecoder().decode(bytes.slice(0, 256)));
}
