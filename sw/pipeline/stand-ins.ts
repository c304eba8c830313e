import { isTransient } from '../../common/errors.js';
import { corsError, DEFAULT_TIMEOUT_MS } from '../../common/http/fetch.js';
import { abandon, headOf, type Outcome } from '../network/download.js';
import type { Subscriber } from '../network/downloads.js';
import type { Silence } from '../network/silence.js';
import type { Entry, Found, Hit } from '../store/store.js';
import type { Answer, NetworkAnswer } from './answer.js';
import type { Lookup } from './lookup.js';
import type { CacheRequest, Caller } from './request.js';

export type DownloadAndSave = (subscriber: Subscriber) => Promise<NetworkAnswer>;

/** A download whose failure is no error, since there is a copy. */
interface Attempt {
  result: Promise<NetworkAnswer | 'failed'>;
  abort(): void;
}

/** Decides how long the network is waited for, and when a stored copy takes its place. */
export class StandIns {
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
    // A client that asks for a reload is promised the server's word, or an error.
    const insists = (request.cache === 'reload' && !request.plain) || request.shown;
    const copy = insists ? undefined : (found?.hit ?? found?.standIn);
    if (copy) return this.#race(request, caller, copy, download);

    try {
      const onStream = request.sized ? undefined : caller.onStream;
      return await download({ ...caller, onStream, timeoutMs: request.timeoutMs });
    } catch (error) {
      if (!isTransient(error) || insists) throw error;
      // The caller can still show it, but only through an `<img>`.
      if (found?.opaque) throw corsError(request.request.url);
      const late = found ? undefined : await this.lookup.findLate(request);
      if (!late) throw error;
      return { ...late, kind: 'copy' };
    }
  }

  /** Revalidates a copy that is served meanwhile. */
  downloadBehind({ key }: CacheRequest, caller: Caller, download: DownloadAndSave): void {
    const attempt = begin(download, { fetch: caller.fetch, timeoutMs: Infinity });
    caller.waitUntil(this.#finishBehind(key.host, attempt));
  }

  async #race(
    request: CacheRequest,
    caller: Caller,
    copy: Hit,
    download: DownloadAndSave,
  ): Promise<Answer> {
    const { signal, fetch } = caller;
    signal.throwIfAborted();
    let waiting = true;
    // Nothing is streamed, since the copy may yet have to take its place.
    const attempt = begin(download, {
      fetch,
      timeoutMs: request.timeoutMs,
      onProgress: (progress) => {
        if (waiting) caller.onProgress?.(progress);
      },
    });
    signal.addEventListener('abort', attempt.abort);
    const result = await this.silence.unlessSilent(request.key.host, attempt.result);
    signal.removeEventListener('abort', attempt.abort);
    signal.throwIfAborted();
    waiting = false;

    if (result === undefined) caller.waitUntil(this.#finishBehind(request.key.host, attempt));
    else if (result !== 'failed') {
      if (!isFailure(request, result.outcome, copy.entry)) {
        return this.#preferringCopy(request, caller, result, copy);
      }
      abandon(result.outcome);
    }
    return { ...copy, kind: 'copy' };
  }

  /** Never rejects: if the server cannot be reached, the stored copy stays. */
  async #finishBehind(host: string, { result, abort }: Attempt): Promise<void> {
    const answer = await this.silence.unlessSilentFor(DEFAULT_TIMEOUT_MS, host, result);
    if (answer === undefined) abort();
    else if (answer !== 'failed') abandon(answer.outcome);
  }

  /** A 304 has no bytes of its own, and a rendition is less work than the same original again. */
  #preferringCopy(request: CacheRequest, caller: Caller, answer: NetworkAnswer, copy: Hit): Answer {
    const { outcome, entry, confirms, noStore } = answer;
    if (!confirms || !entry) return answer;
    if (outcome.kind === 'unchanged' || (copy.rendition && !noStore)) {
      const { id, renditions, natural, original } = copy.entry;
      return { ...copy, kind: 'copy', entry: { ...entry, id, renditions, natural, original } };
    }
    this.lookup.noteUse(request, caller, copy);
    return answer;
  }
}

function begin(download: DownloadAndSave, subscriber: Omit<Subscriber, 'signal'>): Attempt {
  const connection = new AbortController();
  const result = download({ ...subscriber, signal: connection.signal });
  return { result: result.catch(() => 'failed' as const), abort: () => connection.abort() };
}

/** Whether an answer amounts to a failure of the network, so that a stored copy is better. */
function isFailure(
  { cors, knownUser }: Pick<CacheRequest, 'cors' | 'knownUser'>,
  outcome: Outcome,
  copy: Entry,
): boolean {
  // A host that is known to allow CORS leaves the header off the errors of its gateway.
  if (outcome.kind === 'opaque') {
    return cors === 'configured' && outcome.corsSetback === 'failed' && !copy.opaque;
  }
  if (outcome.kind !== 'unusable') return false;
  if (isTransient(outcome.error)) return true;

  // A page in the image's place is most likely a captive portal's. But it may be a login page, if
  // it came by a redirect, or if it takes a cookie that we cannot see to get the image.
  const { redirected, headers } = headOf(outcome);
  const isPage =
    outcome.error.code === 'not-an-image' &&
    !/json|multipart/.test(headers.get('content-type') ?? '');
  return isPage && !redirected && (knownUser || !copy.personal);
}
