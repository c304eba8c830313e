import type { Job } from '../../common/async/shared-work.js';
import { watchdog } from '../../common/async/time.js';
import { originalUrl } from '../../common/changes/change.js';
import { ImageCacheError } from '../../common/errors.js';
import { judge } from '../../common/format/judge.js';
import { parseCacheControl, splitList } from '../../common/http/cache-control.js';
import {
  concat,
  DEFAULT_MAX_IMAGE_BYTES,
  fetchOrExplain,
  httpError,
  IMAGE_ACCEPT,
  networkError,
  tooManyBytes,
} from '../../common/http/fetch.js';
import { beginTransfer, progressOf, receive } from '../../common/http/transfer.js';
import { withoutCredentials } from '../../common/http/url.js';
import {
  DEFAULT_TIMEOUT_MS,
  type DownloadProgress,
  type GetArgs,
  type GetResult,
} from '../../common/messages/protocol.js';

/** Only the worker takes digests, so what the page has fetched by itself has no version. */
export const NO_VERSION = '';

/** Fetches an image in the page. A sized URL gives its original, since only the worker resizes. */
export async function download(
  args: GetArgs,
  cache: RequestCache,
  job: Pick<Job<DownloadProgress>, 'signal' | 'onProgress'>,
): Promise<GetResult> {
  const { credentials, priority } = args;
  const url = withoutCredentials(originalUrl(args.url));
  const silence = watchdog(args.timeoutMs ?? DEFAULT_TIMEOUT_MS, url, job.signal);
  const ended = new AbortController();
  const signal = AbortSignal.any([silence.signal, ended.signal]);
  const headers = { accept: IMAGE_ACCEPT, ...Object.fromEntries(args.headers) };
  try {
    const request = new Request(url, { headers, credentials, priority, cache, signal });
    const response = await fetchOrExplain(request, fetch);
    if (!response.ok) throw httpError(url, response);

    const transfer = beginTransfer(response);
    const report = (): void => {
      silence.heard();
      const progress = progressOf(transfer);
      if (progress) job.onProgress(progress);
    };
    report();
    const unread = await receive(transfer, response, DEFAULT_MAX_IMAGE_BYTES, report);
    if (unread) throw tooManyBytes(url, DEFAULT_MAX_IMAGE_BYTES);

    const bytes = concat(transfer.chunks, transfer.loaded);
    const format = judge(url, bytes, transfer.head);
    if (format instanceof ImageCacheError) throw format;
    transfer.done = true;
    report();
    return {
      key: url,
      version: NO_VERSION,
      type: format.type,
      length: bytes.length,
      from: 'network',
      freshUntil: Infinity,
      noStore: forbidsKeeping(response.headers),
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

function forbidsKeeping(headers: Headers): boolean {
  const variesByAnything = splitList(headers.get('vary') ?? '').includes('*');
  return variesByAnything || parseCacheControl(headers).has('no-store');
}
