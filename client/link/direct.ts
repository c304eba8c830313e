import { type Job, SharedWork } from '../../common/async/shared-work.js';
import { notCached } from '../../common/errors.js';
import { History } from '../../common/history.js';
import type {
  Change,
  DownloadProgress,
  GetArgs,
  GetResult,
} from '../../common/messages/protocol.js';
import { fromAppCache } from './app-cache.js';
import { originalUrl, outdates } from './changes.js';
import { download } from './download.js';
import { EvictedUrls } from './evicted-urls.js';
import type { CallOptions } from './worker-link.js';

/**
 * Fetches images in the page, for when the worker cannot give them. Only the full client has one,
 * since a control never wants an image's bytes.
 */
export class Direct {
  readonly fromAppCache = fromAppCache;
  readonly #downloads = new SharedWork<GetResult, DownloadProgress>();
  readonly #evicted = new EvictedUrls();
  readonly #history = new History<Change>();

  async get(args: GetArgs, options: CallOptions): Promise<GetResult | undefined> {
    if (args.cache === 'only-if-cached') throw notCached(args.url);
    const url = originalUrl(args.url);
    const cache = this.#cacheMode(url, args);
    const key = JSON.stringify([url, args.headers, args.credentials, args.partition, cache]);
    if (!args.download && !this.#downloads.running.has(key)) return undefined;
    return this.#downloads.join(key, options, (job) => this.#download(args, cache, job));
  }

  apply(change: Change): void {
    this.#history.add(change);
    this.#evicted.apply(change);
    // A load that begins after a change must not join a download that began before it.
    this.#downloads.running.clear();
  }

  #cacheMode(url: string, { headers, partition, cache }: GetArgs): RequestCache {
    // The HTTP cache cannot tell users apart.
    if (headers.length > 0 || partition) return 'no-store';
    return cache === 'reload' || this.#evicted.has(url) ? 'reload' : 'default';
  }

  async #download(
    args: GetArgs,
    cache: RequestCache,
    job: Job<DownloadProgress>,
  ): Promise<GetResult> {
    const url = originalUrl(args.url);
    const since = this.#history.fromNow();
    const result = await download(args, cache, job);
    const wasEvictedMeanwhile = since((change) => outdates(change, { url }));
    if (cache === 'reload' && !wasEvictedMeanwhile) this.#evicted.delete(url);
    return result;
  }
}
