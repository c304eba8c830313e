import { type Job, SharedWork } from '../../common/async/shared-work.js';
import { watchdog } from '../../common/async/time.js';
import { hasCode } from '../../common/errors.js';
import { parseCacheControl } from '../../common/http/cache-control.js';
import { progressOf, type Transfer } from '../../common/http/transfer.js';
import type { DownloadProgress } from '../../common/messages/protocol.js';
import { isPersonal } from '../policy/freshness.js';
import { formOf, slotOf, varyOf } from '../policy/keys.js';
import type { SecurityPolicy } from './csp.js';
import { abandon, download, hasBody, headOf, type Outcome } from './download.js';
import type { DownloadRequest, Fetch } from './request.js';
import { ResumableData } from './resumable.js';
import type { Silence } from './silence.js';

export interface Download {
  outcome: Outcome;
  /** A download that began later has a higher one. */
  sequence: number;
  /** Lets later requests still join it until then, as when the store can answer in its place. */
  shareUntil(moment: Promise<unknown>): void;
}

export interface Subscriber {
  fetch: Fetch;
  signal?: AbortSignal;
  /** How long it waits for the next byte. */
  timeoutMs: number;
  onProgress?(progress: DownloadProgress): void;
  /** Called as bytes arrive. */
  onStream?(transfer: Transfer): void;
}

/** A download that is silent for this long goes on, but later requests make their own. */
const STUCK_MS = 10_000;

/** One download for everyone who wants the same bytes, in whichever tab. */
export class Downloads {
  // These three are by `shareKey`.
  readonly #shared = new SharedWork<Download, Transfer, DownloadRequest>({
    share: (download) => ({ ...download, outcome: this.#branch(download.outcome) }),
    release: ({ outcome }) => abandon(outcome),
  });
  readonly #finished = new Map<string, { download: Download; starter: DownloadRequest }>();
  readonly #resumable = new ResumableData();
  /** How many subscribers may still be reading each opaque response. */
  readonly #readers = new WeakMap<Outcome, number>();
  #sequence = 0;

  constructor(
    private readonly maxImageBytes: number,
    private readonly silence: Silence,
    private readonly policy: SecurityPolicy,
  ) {}

  /** Whether any download's slot begins so. */
  isRunning(prefix: string): boolean {
    return this.#shared.isRunning(prefix);
  }

  /** Whether `join` would send nothing. */
  canJoin(request: DownloadRequest): boolean {
    const key = shareKey(request);
    return request.cache !== 'reload' && (this.#shared.running.has(key) || this.#finished.has(key));
  }

  /** Later requests for these slots will not get bytes that were asked for before now. */
  forget(test: (slot: string) => boolean): void {
    for (const map of [this.#shared.running, this.#finished]) {
      for (const key of map.keys()) if (test(key)) map.delete(key);
    }
    this.#resumable.forget(test);
  }

  /**
   * Requests that differ only in preferences or mode nearly always get the same answer, so they
   * share. One that turns out to need its own then asks again.
   */
  async join(request: DownloadRequest, subscriber: Subscriber): Promise<Download> {
    const slot = slotOf(request.key);
    if (request.cache === 'reload') this.forget((key) => key.startsWith(slot));
    const key = shareKey(request);
    const alike = key + suffix([request.request.mode, request.key.preferences]);
    const alone = key + crypto.randomUUID();
    return (
      (await this.#subscribe(key, request, subscriber)) ??
      (await this.#subscribe(alike, request, subscriber)) ??
      ((await this.#subscribe(alone, request, subscriber)) as Download)
    );
  }

  /** `undefined` if it joined another's download, and that will not do. */
  async #subscribe(
    key: string,
    request: DownloadRequest,
    subscriber: Subscriber,
  ): Promise<Download | undefined> {
    const finished = this.#finished.get(key);
    if (finished) {
      const { download, starter } = finished;
      return suits(request, starter, download.outcome.response) ? download : undefined;
    }

    const starter = this.#shared.running.get(key)?.starter ?? request;
    const timeout = watchdog(subscriber.timeoutMs, request.request.url, subscriber.signal);
    let suitable: boolean | undefined;
    const onProgress = (transfer: Transfer): void => {
      timeout.heard();
      suitable ??= suits(request, starter, transfer.head);
      if (!suitable) return;
      const progress = progressOf(transfer);
      if (progress) subscriber.onProgress?.(progress);
      subscriber.onStream?.(transfer);
    };

    try {
      const work = (job: Job<Transfer>): Promise<Download> =>
        this.#run(key, request, subscriber.fetch, job);
      const { signal } = timeout;
      const download = await this.#shared.join(key, { signal, onProgress }, work, request);
      if (suits(request, starter, headOf(download.outcome))) return download;
      abandon(download.outcome);
      if (download.outcome.kind === 'opaque') download.outcome.leave();
      return undefined;
    } catch (error) {
      // Or a retry would join the same stuck connection.
      if (hasCode(error, 'timeout')) this.#shared.running.delete(key);
      // The starter's mode may be to blame, or its page, whose leaving ends a request as made.
      const startersFault = starter.request.mode !== request.request.mode || starter.asMade;
      const canAskAgain = starter !== request && !suitable && hasCode(error, 'cors', 'network');
      if (canAskAgain && startersFault) return undefined;
      throw error;
    } finally {
      timeout.stop();
    }
  }

  /** The work that subscribers share. */
  async #run(
    key: string,
    request: DownloadRequest,
    fetch: Fetch,
    job: Job<Transfer>,
  ): Promise<Download> {
    const { url } = request.request;
    const sequence = ++this.#sequence;
    const { running } = this.#shared;
    const isJoinable = (): boolean => running.get(key)?.starter === request;
    const stuck = watchdog(STUCK_MS, url);
    stuck.signal.addEventListener('abort', () => {
      if (isJoinable()) running.delete(key);
    });

    let latest: Transfer | undefined;
    const onProgress = (transfer: Transfer): void => {
      stuck.heard();
      this.silence.heard(request.key.host);
      latest = transfer;
      job.onProgress(transfer);
    };
    try {
      const outcome = await download(
        request,
        { ...job, onProgress },
        {
          fetch,
          maxImageBytes: this.maxImageBytes,
          // A request as made stays so, and the HTTP cache resumes it.
          resumable:
            request.asMade && request.route === 'browser' ? undefined : this.#resumable.take(key),
          onCut: (transfer) => this.#resumable.keep(key, transfer),
        },
      );
      this.silence.heard(request.key.host);
      if (latest && outcome.kind === 'image') job.onProgress({ ...latest, done: true });

      const shareable = isJoinable() && outcome.kind === 'image';
      const result: Download = {
        outcome,
        sequence,
        shareUntil: (moment) => {
          if (shareable) this.#keepShared(key, { download: result, starter: request }, moment);
        },
      };
      return result;
    } catch (error) {
      throw hasCode(error, 'network') ? await this.policy.explain(url, error) : error;
    } finally {
      stuck.stop();
    }
  }

  #keepShared(
    key: string,
    finished: { download: Download; starter: DownloadRequest },
    moment: Promise<unknown>,
  ): void {
    if (this.#finished.has(key)) return;
    this.#finished.set(key, finished);
    void moment.then(() => {
      if (this.#finished.get(key) === finished) this.#finished.delete(key);
    });
  }

  /** A body can be read only once, so each subscriber gets a branch of it. */
  #branch(outcome: Outcome): Outcome {
    if (!hasBody(outcome)) return outcome;
    const response = outcome.response.clone();
    if (outcome.kind !== 'opaque') return { ...outcome, response };

    const count = (change: number): number => {
      const readers = (this.#readers.get(outcome) ?? 0) + change;
      this.#readers.set(outcome, readers);
      return readers;
    };
    count(1);
    const leave = (): void => {
      if (count(-1) === 0) outcome.leave();
    };
    return { ...outcome, response, leave };
  }
}

/** It begins with the slot, so that an eviction can find it. */
function shareKey({ request, key, cache, route, shown, stored }: DownloadRequest): string {
  const conditions = [
    key.cookies,
    // Whoever comes after a reload should get its bytes.
    cache === 'reload' ? 'default' : cache,
    request.headers.get('cache-control'),
    shown,
    route,
    // A 304 is of use only to those who hold that version.
    route === 'server' ? stored?.version : undefined,
  ];
  return slotOf(key) + suffix(conditions);
}

/** Like the end of an entry's id it has no brackets, so `parseId` reads both. */
function suffix(values: unknown[]): string {
  return encodeURIComponent(JSON.stringify(values));
}

/** Whether the answer to the starter's request is also the answer to this one. */
function suits(request: DownloadRequest, starter: DownloadRequest, head: Response): boolean {
  if (request === starter) return true;
  if (head.type === 'opaque') return request.request.mode === 'no-cors';
  // The cookie may have changed in between, and only the browser would know.
  if (!request.knownUser && isPersonal(head.headers)) return false;
  // Without a worker each would have made a request, and each may have an effect.
  if (request.plain && parseCacheControl(head.headers).has('no-store')) return false;
  const vary = varyOf(head.headers, head.type);
  return formOf(request.key, vary) === formOf(starter.key, vary);
}
