import { ImageCacheError, notCached } from '../../common/errors.js';
import { judge } from '../../common/format/judge.js';
import {
  concat,
  DEFAULT_MAX_IMAGE_BYTES,
  DEFAULT_TIMEOUT_MS,
  fetchOrExplain,
  httpError,
  IMAGE_ACCEPT,
  networkError,
  tooManyBytes,
} from '../../common/http.js';
import type { DownloadProgress, GetArgs, GetResult, Op, Result } from '../../common/messages.js';
import { type Job, SharedWork } from '../../common/shared-work.js';
import { watchdog } from '../../common/time.js';
import { beginTransfer, progressOf, receive } from '../../common/transfer.js';
import type { CallOptions } from './worker-link.js';

/** What the other calls give when there is no disk tier. */
export const EMPTY_DISK: { [O in Op]?: Result<O> } = {
  pins: [],
  unpin: false,
  stats: {
    bytes: 0,
    entries: 0,
    limits: { maxBytes: 0, maxEntries: 0 },
    hits: 0,
    misses: 0,
    evictions: 0,
    pinnedBytes: 0,
    pinnedEntries: 0,
    opaqueEntries: 0,
  },
};

/** Downloads in the page, for when there is no worker. */
export class Direct {
  readonly #downloads = new SharedWork<GetResult, DownloadProgress>();

  async get(args: GetArgs, options: CallOptions): Promise<GetResult | undefined> {
    const { url } = args;
    if (args.cache === 'only-if-cached') throw notCached(url);
    if (args.want === 'stored') {
      throw new ImageCacheError('not-cached', 'Nothing can be stored without the worker.', { url });
    }
    const key = JSON.stringify([url, args.headers, args.credentials, args.partition]);
    if (!args.download && !this.#downloads.running.has(key)) return undefined;
    return this.#downloads.join(key, options, (job) => download(args, job));
  }

  forget(): void {
    this.#downloads.running.clear();
  }
}

async function download(args: GetArgs, job: Job<DownloadProgress>): Promise<GetResult> {
  const { url, credentials, priority } = args;
  const silence = watchdog(args.timeoutMs ?? DEFAULT_TIMEOUT_MS, url, job.signal);
  const ended = new AbortController();
  const signal = AbortSignal.any([silence.signal, ended.signal]);
  const headers = { accept: IMAGE_ACCEPT, ...Object.fromEntries(args.headers) };
  // The HTTP cache cannot tell users apart.
  const cache =
    args.headers.length > 0 || args.partition || args.cache === 'reload' ? 'no-store' : 'no-cache';
  try {
    const response = await fetchOrExplain(
      new Request(url, { headers, credentials, priority, cache, signal }),
      fetch,
    );
    if (!response.ok) throw httpError(url, response);
    const transfer = beginTransfer(response);
    const report = (): void => {
      silence.heard();
      const progress = progressOf(transfer);
      if (progress) job.onProgress(progress);
    };
    report();
    const rest = await receive(transfer, response, DEFAULT_MAX_IMAGE_BYTES, report);
    if (rest) throw tooManyBytes(url, DEFAULT_MAX_IMAGE_BYTES);
    const bytes = concat(transfer.chunks, transfer.loaded);
    const format = judge(url, bytes, transfer.head);
    if (format instanceof ImageCacheError) throw format;
    transfer.done = true;
    report();
    return {
      key: url,
      version: '',
      type: format.type,
      length: bytes.length,
      from: 'network',
      freshUntil: Infinity,
      bytes: bytes.buffer,
    };
  } catch (error) {
    signal.throwIfAborted();
    throw error instanceof ImageCacheError ? error : networkError(url, error);
  } finally {
    silence.stop();
    ended.abort();
  }
}
