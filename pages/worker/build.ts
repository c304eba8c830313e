import { forEachConcurrently } from '../../common/async/concurrently.js';
import { isQuotaError } from '../../common/errors.js';
import type { BuildList } from '../build-list.js';
import { pageFilesAt } from '../paths.js';
import { type Body, discard, filesNamedIn, isMarkup, readBody } from './body.js';
import { adopt, Builds, type Files } from './builds.js';
import { database, type FileKey } from './database.js';
import { isOnline } from './network.js';
import { audienceOf, isHtml, isPrivate } from './rules.js';

/** Leaves connections for the page. */
const AT_ONCE = 3;
const FILE_MS = 120_000;
/** Chromium stops a worker whose event has lasted five minutes. The next page goes on from here. */
const ATTEMPT_MS = 150_000;

/** The build that this worker came with. It is fetched ahead, so that all its routes work offline. */
export class Build {
  readonly files: Files;
  /** Its `index.html` answers for every route as it is. */
  readonly isSinglePage: boolean;
  readonly #assets: string | undefined;
  #attempt: Promise<void> | undefined;

  constructor({ files, assets }: BuildList) {
    const absolute = (url: string): string => new URL(url, location.href).href;
    const entries = Object.entries(files).map(([url, digest]) => [absolute(url), digest]);
    this.files = Object.fromEntries(entries);
    this.isSinglePage = Object.keys(files).filter((url) => url.endsWith('.html')).length === 1;
    this.#assets = assets && absolute(assets);
  }

  hasPage(url: string): boolean {
    return pageFilesAt(url).some((file) => file in this.files);
  }

  readonly isHashed = (url: string): boolean => !!this.#assets && url.startsWith(this.#assets);

  async kept(): Promise<Builds> {
    const kept = (await (await database()).get('builds', 'all')) ?? [];
    return new Builds(
      this.files,
      kept.map(({ files }) => files),
      this.isHashed,
    );
  }

  /** Fetches what is not kept yet. A file that fails is tried again for the next page. */
  complete(): Promise<void> {
    this.#attempt ??= this.#fetchMissing().finally(() => {
      this.#attempt = undefined;
    });
    return this.#attempt;
  }

  /** Keeps one of its files, and gives whether it is kept. It uses up the response. */
  async keep(url: string, response: Response, isAnonymous = false): Promise<boolean> {
    const key: FileKey = [url, this.files[url] ?? ''];
    const isKept = !!(await (await database()).getKey('built', key));
    const body = response.status === 200 && !isKept ? await readBody(response) : discard(response);
    if (!body) return isKept;
    // Bytes that match the list are the same for everyone, whatever their headers say.
    if (body.digest !== key[1]) {
      if (isPrivate(response.headers) || !this.#looksRewritten(url, body)) return false;
      // The server may have filled it in for its user. What it gives with no cookies is everyone's.
      if (!isAnonymous && audienceOf(response.headers) !== 'everyone') {
        return this.keep(url, await get(url, { credentials: 'omit', cache: 'no-store' }), true);
      }
    }
    await (await database()).put('built', body, key);
    return true;
  }

  async #fetchMissing(): Promise<void> {
    const stored = new Set((await (await database()).getAllKeys('built')).map(String));
    const missing = Object.entries(this.files).filter((key) => !stored.has(String(key)));
    let end = performance.now() + ATTEMPT_MS;
    let kept = 0;
    await forEachConcurrently(missing, AT_ONCE, async ([url]) => {
      if (performance.now() >= end) return;
      try {
        if (await this.keep(url, await get(url, { cache: 'no-cache' }))) kept++;
      } catch (error) {
        if (isQuotaError(error)) end = 0;
      }
    });
    if (kept === missing.length) await adopt(this.files, 'whole');
    else if (performance.now() < end && (await isOnline())) await adopt(this.files, 'failing');
  }

  /** As by a CDN. Other bytes may also be a login page, or a page of another version. */
  #looksRewritten(url: string, body: Body): boolean {
    if (url.endsWith('.svg')) return !isHtml(new Headers(body.headers));
    if (!url.endsWith('.html')) return !isMarkup(body);
    const needs = filesNamedIn(body, url).filter(
      (file) => file in this.files || this.isHashed(file),
    );
    const isAnother = Object.values(this.files).includes(body.digest);
    return !isAnother && needs.length > 0 && needs.every((file) => file in this.files);
  }
}

function get(url: string, init: RequestInit): Promise<Response> {
  return fetch(url, { ...init, priority: 'low', signal: AbortSignal.timeout(FILE_MS) });
}
