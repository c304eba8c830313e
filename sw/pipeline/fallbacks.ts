import { type Watchdog, watchdog } from '../../common/async/time.js';
import { hasCode, isTransient } from '../../common/errors.js';
import { corsError } from '../../common/http/fetch.js';
import { DEFAULT_TIMEOUT_MS } from '../../common/messages/protocol.js';
import { abandon, headOf, isTooLarge, type Outcome, statusOf } from '../network/download.js';
import type { DownloadSubscriber } from '../network/downloads.js';
import type { Silence } from '../network/silence.js';
import type { Entry, Found } from '../store/store.js';
import type { Answer, CopyAnswer, NetworkAnswer } from './answer.js';
import type { Lookup } from './lookup.js';
import type { CacheRequest, Caller } from './request.js';

export type DownloadAndSave = (subscriber: DownloadSubscriber) => Promise<NetworkAnswer>;

/** A download whose failure is no error, since there is a copy. */
interface Attempt {
  result: Promise<NetworkAnswer | { error: unknown }>;
  abort(): void;
  /** From now on, it is given up once it has been silent for long. */
  leaveBehind(): Promise<void>;
}

/** The best that the store has for when the network fails. */
export function fallbackIn(found: Found | undefined): CopyAnswer | undefined {
  const copy = found?.hit ?? found?.fallback;
  return copy && { ...copy, kind: 'copy', via: 'fallback', isSubstitute: !found?.hit };
}

/** Decides how long the network is waited for, and when a stored copy takes its place. */
export class Fallbacks {
  constructor(
    private readonly lookup: Lookup,
    private readonly silence: Silence,
  ) {}

  /** The network's answer, or the stored copy if the network confirms it, fails or is silent. */
  async downloadOrCopy(
    request: CacheRequest,
    caller: Caller,
    found: Found | undefined,
    download: DownloadAndSave,
  ): Promise<Answer> {
    const { allowsFallback } = request.intent;
    const copy = allowsFallback ? fallbackIn(found) : undefined;
    if (copy) return this.#race(request, caller, copy, download);

    try {
      return await download({ ...caller, timeoutMs: request.fetch.timeoutMs });
    } catch (error) {
      if (!isTransient(error) || !allowsFallback) throw error;
      // The caller can still show it, but only through an `<img>`.
      if (found?.opaque) throw corsError(request.fetch.request.url);
      const late = found ? undefined : fallbackIn(await this.lookup.findLate(request));
      if (!late) throw error;
      return late;
    }
  }

  /** Revalidates a copy that is served meanwhile. */
  downloadBehind(caller: Caller, download: DownloadAndSave): void {
    caller.waitUntil(begin(download, { fetch: caller.fetch, timeoutMs: Infinity }).leaveBehind());
  }

  async #race(
    request: CacheRequest,
    caller: Caller,
    copy: CopyAnswer,
    download: DownloadAndSave,
  ): Promise<Answer> {
    const { signal, fetch } = caller;
    signal.throwIfAborted();
    let waiting = true;
    // Nothing is streamed, since the copy may yet have to take its place.
    const attempt = begin(download, {
      fetch,
      timeoutMs: request.fetch.timeoutMs,
      onProgress: (progress) => {
        if (waiting) caller.onProgress?.(progress);
      },
    });
    signal.addEventListener('abort', attempt.abort);
    const result = await this.silence.unlessSilent(request.key.host, attempt.result);
    signal.removeEventListener('abort', attempt.abort);
    signal.throwIfAborted();
    waiting = false;

    if (result === undefined) caller.waitUntil(attempt.leaveBehind());
    else if ('error' in result) {
      // A host that gave this copy with CORS is having an outage. Any other may just have no CORS,
      // and then an `<img>` can get the real thing from it.
      const isFromHost = !copy.isSubstitute && copy.entry.local === undefined && !copy.entry.sent;
      if (!isFromHost && hasCode(result.error, 'cors')) throw result.error;
    } else if (isFailure(request, result.outcome, copy.entry)) abandon(result.outcome);
    else return this.#preferringCopy(request, caller, result, copy);
    return copy;
  }

  /** A 304 has no bytes of its own, and a rendition is less work than the same original again. */
  #preferringCopy(
    request: CacheRequest,
    caller: Caller,
    answer: NetworkAnswer,
    copy: CopyAnswer,
  ): Answer {
    const { outcome, entry, via, noStore } = answer;
    if (via !== 'revalidated' || !entry) return answer;
    if (outcome.kind === 'unchanged' || (copy.rendition && !noStore)) {
      const { id, renditions, natural, original, pins, thumbnails } = copy.entry;
      const kept = { id, renditions, natural, original, pins, thumbnails };
      return { ...copy, via, entry: { ...entry, ...kept } };
    }
    this.lookup.noteUse(request, caller, copy);
    return answer;
  }
}

function begin(download: DownloadAndSave, subscriber: Omit<DownloadSubscriber, 'signal'>): Attempt {
  const connection = new AbortController();
  const abort = (): void => connection.abort();
  let stall: Watchdog | undefined;
  const onProgress: DownloadSubscriber['onProgress'] = (progress) => {
    stall?.heard();
    subscriber.onProgress?.(progress);
  };
  const result = download({ ...subscriber, onProgress, signal: connection.signal }).catch(
    (error) => ({ error }),
  );
  const leaveBehind = async (): Promise<void> => {
    stall = watchdog(DEFAULT_TIMEOUT_MS, '');
    stall.signal.addEventListener('abort', abort);
    const answer = await result;
    stall.stop();
    if ('outcome' in answer) abandon(answer.outcome);
  };
  return { result, abort, leaveBehind };
}

export function isNotThereYet({ sent }: Entry, outcome: Outcome): boolean {
  return !!sent && statusOf(outcome) !== 410 && !isTooLarge(outcome);
}

/** Whether an answer amounts to a failure of the network, so that a stored copy is better. */
function isFailure({ owner }: CacheRequest, outcome: Outcome, copy: Entry): boolean {
  if (outcome.kind === 'opaque') return statusOf(outcome) >= 500 && !copy.opaque;
  if (outcome.kind !== 'unusable') return false;
  // The device is online, and the page may be the next user's.
  if (owner.kind === 'presumed' && copy.personal) return false;
  if (isTransient(outcome.error) || isNotThereYet(copy, outcome)) return true;

  // A page in the image's place is most likely a captive portal's. But it may be a login page, if
  // it came by a redirect, or if it takes a cookie that we cannot see to get the image.
  const { redirected, headers } = headOf(outcome);
  const isPage =
    outcome.error.code === 'not-an-image' &&
    !/json|multipart/.test(headers.get('content-type') ?? '');
  return isPage && !redirected && (owner.kind !== 'nobody' || !copy.personal);
}
