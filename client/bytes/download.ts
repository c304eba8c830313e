import type { Job } from '../../common/async/shared-work.js';
import { watchdog } from '../../common/async/time.js';
import { isFromServer, originalUrl } from '../../common/changes/change.js';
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
import { knownMember } from '../../common/image/optimisers.js';
import {
  DEFAULT_TIMEOUT_MS,
  type DownloadProgress,
  type GetArgs,
  type GetResult,
} from '../../common/messages/protocol.js';

import { changesSince, type Point } from '../link/history.js';
import { oncePer } from '../once.js';
import type { Page } from '../page/page.js';

/** By URL, when the server's answer last took the place of the HTTP cache's. */
const reloadsIn = oncePer((_page: Page) => new Map<string, Point>());

/** Fetches an image in the page. A sized URL gives its original, since only the worker reads one. */
export async function download(
  page: Page,
  args: GetArgs,
  job: Pick<Job<DownloadProgress>, 'signal' | 'onProgress'>,
): Promise<GetResult> {
  const { credentials, priority } = args;
  const url = withoutCredentials(originalUrl(args.url));
  const source = sourceOf(url);
  const { latest } = page.connection;
  const cache = cacheModeFor(page, args, [url, source ?? url]);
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
    if (cache === 'reload') reloadsIn(page).set(url, latest);
    return {
      key: url,
      source,
      version: '',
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

function cacheModeFor(page: Page, args: GetArgs, names: [string, ...string[]]): RequestCache {
  const { transport, first } = page.connection;
  // The HTTP cache cannot tell users apart. A worker of another version can, and has their copies
  // for when the network fails, but it leaves `no-store` alone.
  if (args.headers.length > 0 || args.partition)
    return transport.hasOtherVersion && page.isControlled ? 'reload' : 'no-store';
  const since = reloadsIn(page).get(names[0]) ?? first;
  const isOutdated = !since || !changesSince(since, { names }).every(isFromServer);
  return args.cache === 'reload' || isOutdated ? 'reload' : 'default';
}

/** The image that a server has made it from. */
function sourceOf(url: string): string | undefined {
  const source = knownMember(new URL(url))?.source;
  return source && URL.canParse(source, url) ? originalUrl(new URL(source, url).href) : undefined;
}

function forbidsKeeping(headers: Headers): boolean {
  const variesByAnything = splitList(headers.get('vary') ?? '').includes('*');
  return variesByAnything || parseCacheControl(headers).has('no-store');
}
