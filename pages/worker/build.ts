import { forEachConcurrently } from '../../common/async/concurrently.js';
import { isQuotaError } from '../../common/errors.js';
import type { Copy } from './copy.js';
import type { Saver } from './saver.js';
import type { PageStore } from './store.js';
import type { FindOwner } from './users.js';

/** Leaves connections for the page. */
const AT_ONCE = 3;
const FILE_MS = 120_000;
/** Chromium stops a worker whose event has lasted five minutes. The next page goes on from here. */
const ROUND_MS = 150_000;

/** Fetches the build's pages and files, so that routes that were never opened work offline. */
export class Build {
  #round: Promise<void> | undefined;

  constructor(
    /** By URL, the digest of each. */
    private readonly list: ReadonlyMap<string, string>,
    private readonly store: PageStore,
    private readonly saver: Saver,
  ) {}

  /** Fetches what is not kept yet. A file that fails is tried again for the next page. */
  complete(findOwner: FindOwner): Promise<void> {
    this.#round ??= this.#fetchMissing(findOwner).finally(() => {
      this.#round = undefined;
    });
    return this.#round;
  }

  async #fetchMissing(findOwner: FindOwner): Promise<void> {
    let end = Date.now() + ROUND_MS;
    const user = (await findOwner('files'))?.partition;
    const isKept = (copy: Copy): boolean =>
      isOfBuild(this.list, copy) && (copy.owner === null || copy.owner === user);
    const keptUrls = new Set(
      (await this.store.read())
        .all()
        .filter(isKept)
        .map(({ url }) => url),
    );
    const missing = [...this.list.keys()].filter((url) => !keptUrls.has(url));
    const pages = missing.filter((url) => url.endsWith('.html'));
    const files = missing.filter((url) => !url.endsWith('.html'));

    // The files go first, so that a page replaces its last version only when it can run.
    for (const queue of [files, pages]) {
      await forEachConcurrently(queue, AT_ONCE, async (url) => {
        if (Date.now() >= end) return;
        await this.#fetch(url, findOwner).catch((error) => {
          if (isQuotaError(error)) end = 0;
        });
      });
    }
  }

  async #fetch(url: string, findOwner: FindOwner): Promise<void> {
    const signal = AbortSignal.timeout(FILE_MS);
    const response = await fetch(url, { cache: 'no-cache', priority: 'low', signal });
    await this.saver.built(url, response, findOwner);
  }
}

export function isOfBuild(list: ReadonlyMap<string, string>, { url, revision }: Copy): boolean {
  return revision !== undefined && revision === list.get(url);
}
