import { type Job, SharedWork } from '../../common/async/shared-work.js';
import { originalUrl } from '../../common/changes/change.js';
import type { ChangeLog } from '../../common/changes/log.js';
import { notCached } from '../../common/errors.js';
import type { DownloadProgress, GetArgs, GetResult } from '../../common/messages/protocol.js';
import type { Aliases } from './aliases.js';
import { download } from './download.js';
import type { CallOptions } from './worker-link.js';

/**
 * Fetches images in the page, for when the worker cannot give them. Only the full client has one,
 * since a control never wants an image's bytes.
 */
export class Direct {
  /** Each download's starter is where the log stood as it began. */
  readonly #downloads = new SharedWork<GetResult, DownloadProgress, number>();

  constructor(
    private readonly log: ChangeLog,
    private readonly names: Aliases,
  ) {}

  /** `viaWorker`: a worker answers the page's `fetch()`, although it takes no call for bytes. */
  async get(
    args: GetArgs,
    options: CallOptions,
    viaWorker: boolean,
  ): Promise<GetResult | undefined> {
    if (args.cache === 'only-if-cached') throw notCached(args.url);
    const { log } = this;
    const { position } = log;
    const url = originalUrl(args.url);
    const cache = this.#cacheMode(url, args, viaWorker);
    const key = JSON.stringify([url, args.headers, args.credentials, args.partition, cache]);

    const { running } = this.#downloads;
    const began = running.get(key)?.starter ?? position;
    if (log.since(began, { names: this.names.of(url) }).length > 0) running.delete(key);
    if (!args.download && !running.has(key)) return undefined;

    const work = async (job: Job<DownloadProgress>): Promise<GetResult> => {
      const result = await download(args, cache, job);
      if (cache === 'reload') log.noteRefreshed(url, position);
      return result;
    };
    return this.#downloads.join(key, options, work, position);
  }

  #cacheMode(
    url: string,
    { headers, partition, cache }: GetArgs,
    viaWorker: boolean,
  ): RequestCache {
    // The HTTP cache cannot tell users apart. A worker can, and has their copies for when the
    // network fails, but it leaves `no-store` alone.
    if (headers.length > 0 || partition) return viaWorker ? 'reload' : 'no-store';
    const isOutdated = this.log.outdatesHttpCache(url, this.names.of(url));
    return cache === 'reload' || isOutdated ? 'reload' : 'default';
  }
}
