import { type Job, SharedWork } from '../../common/async/shared-work.js';
import { watchdog } from '../../common/async/time.js';
import { isFromServer } from '../../common/changes/change.js';
import { moment } from '../../common/clock.js';
import { hasCode } from '../../common/errors.js';
import { parseCacheControl } from '../../common/http/cache-control.js';
import { progressOf, type Transfer } from '../../common/http/transfer.js';
import type { DownloadProgress } from '../../common/messages/protocol.js';
import type { ChangeLog } from '../policy/change-log.js';
import { isPersonal } from '../policy/freshness.js';
import { formOf, varyOf } from '../policy/keys.js';
import { rightsOf } from '../policy/owner.js';
import type { SecurityPolicy } from './csp.js';
import { abandon, download, headOf, type Outcome } from './download.js';
import { type DownloadRequest, type Fetch, isAsMade, pictureOf } from './request.js';
import { isResumable, ResumableData } from './resumable.js';
import type { Silence } from './silence.js';

export interface Download {
  outcome: Outcome;
  requestedAt: number;
  /** Another user had signed in when it went out, so it has that one's cookies. */
  isAnothers: boolean;
  /** Lets later requests still join it until then, as when the store can answer in its place. */
  shareUntil(moment: Promise<unknown>): void;
}

export interface DownloadSubscriber {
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
    share: (download) => ({ ...download, outcome: branchOf(download.outcome) }),
    release: ({ outcome }) => abandon(outcome),
  });
  readonly #finished = new Map<string, { download: Download; starter: DownloadRequest }>();
  readonly #resumable = new ResumableData();
  /** By starter, the `fetch` of each subscriber that still waits. One works only while its event lasts. */
  readonly #fetches = new WeakMap<DownloadRequest, Set<Fetch>>();

  constructor(
    private readonly maxImageBytes: number,
    private readonly silence: Silence,
    private readonly policy: SecurityPolicy,
    private readonly log: ChangeLog,
  ) {}

  /** Whether any download is under way whose slot begins so, and whose bytes are still wanted. */
  isRunning(prefix: string): boolean {
    return [...this.#shared.running].some(
      ([key, { starter }]) => key.startsWith(prefix) && !this.#isOvertaken(starter),
    );
  }

  /** Whether `join` would send nothing. */
  canJoin(request: DownloadRequest): boolean {
    return request.fetch.cache !== 'reload' && !!this.#starterOf(shareKey(request));
  }

  /**
   * Requests that differ only in preferences or mode nearly always get the same answer, so they
   * share. One that turns out to need its own then asks again.
   */
  async join(request: DownloadRequest, subscriber: DownloadSubscriber): Promise<Download> {
    if (request.fetch.cache === 'reload') this.#forget(request.key.slot);
    const key = shareKey(request);
    const alike = key + JSON.stringify([request.fetch.request.mode, request.key.preferences]);
    const alone = key + crypto.randomUUID();
    return (
      (await this.#subscribe(key, request, subscriber)) ??
      (await this.#subscribe(alike, request, subscriber)) ??
      ((await this.#subscribe(alone, request, subscriber)) as Download)
    );
  }

  /** Who began the download that a request with this key would join. */
  #starterOf(key: string): DownloadRequest | undefined {
    const starter = (this.#finished.get(key) ?? this.#shared.running.get(key))?.starter;
    if (!starter || !this.#isOvertaken(starter)) return starter;
    this.#finished.delete(key);
    this.#shared.running.delete(key);
    return undefined;
  }

  #isOvertaken(starter: DownloadRequest | undefined): boolean {
    return !!starter && !this.log.since(starter.since, pictureOf(starter)).every(isFromServer);
  }

  #forget(slot: string): void {
    for (const map of [this.#shared.running, this.#finished]) {
      for (const key of map.keys()) if (key.startsWith(slot)) map.delete(key);
    }
  }

  /** `undefined` if it joined another's download, and that will not do. */
  async #subscribe(
    key: string,
    request: DownloadRequest,
    subscriber: DownloadSubscriber,
  ): Promise<Download | undefined> {
    const starter = this.#starterOf(key) ?? request;
    const finished = this.#finished.get(key)?.download;
    if (finished) return suits(request, starter, finished.outcome.response) ? finished : undefined;

    const timeout = watchdog(subscriber.timeoutMs, request.fetch.request.url, subscriber.signal);
    const leaving = new AbortController();
    let suitable: boolean | undefined;
    let resumes: boolean | undefined;
    const onProgress = (transfer: Transfer): void => {
      timeout.heard();
      suitable ??= suits(request, starter, transfer.head);
      if (!suitable) {
        leaving.abort();
        return;
      }
      const progress = progressOf(transfer);
      resumes ??= isResumable(transfer, { offer: true });
      if (progress) subscriber.onProgress?.({ ...progress, isResumable: resumes });
      subscriber.onStream?.(transfer);
    };

    const fetches = this.#fetches.get(starter) ?? new Set();
    this.#fetches.set(starter, fetches.add(subscriber.fetch));
    const fetch: Fetch = (outgoing) => ([...fetches][0] ?? subscriber.fetch)(outgoing);
    try {
      const work = (job: Job<Transfer>): Promise<Download> => this.#run(key, request, fetch, job);
      const signal =
        starter === request ? timeout.signal : AbortSignal.any([timeout.signal, leaving.signal]);
      const download = await this.#shared.join(key, { signal, onProgress }, work, request);
      if (suits(request, starter, headOf(download.outcome))) return download;
      abandon(download.outcome);
      return undefined;
    } catch (error) {
      if (leaving.signal.aborted) return undefined;
      // Or a retry would join the same stuck connection.
      if (hasCode(error, 'timeout')) this.#shared.running.delete(key);
      // The starter's mode may be to blame, or its page, whose leaving ends a request as made.
      const startersFault =
        starter.fetch.request.mode !== request.fetch.request.mode || isAsMade(starter.fetch);
      const canAskAgain = starter !== request && !suitable && hasCode(error, 'cors', 'network');
      if (canAskAgain && startersFault) return undefined;
      throw error;
    } finally {
      timeout.stop();
      fetches.delete(subscriber.fetch);
    }
  }

  /** The work that subscribers share. */
  async #run(
    key: string,
    request: DownloadRequest,
    fetch: Fetch,
    job: Job<Transfer>,
  ): Promise<Download> {
    const { url } = request.fetch.request;
    const requestedAt = moment();
    let isAnothers = false;
    const fetchAndCheck: Fetch = (outgoing) => {
      const changes = this.log.since(request.since, pictureOf(request));
      isAnothers ||= changes.some(({ reason }) => reason === 'partition');
      return fetch(outgoing);
    };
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
          fetch: fetchAndCheck,
          maxImageBytes: this.maxImageBytes,
          // A request as made stays so, and the HTTP cache resumes it.
          resumable:
            isAsMade(request.fetch) && request.route === 'browser'
              ? undefined
              : this.#resumable.take(key),
          onCut: (transfer) => this.#resumable.keep(key, transfer),
        },
      );
      this.silence.heard(request.key.host);
      if (latest && outcome.kind === 'image') job.onProgress({ ...latest, done: true });

      const shareable = isJoinable() && outcome.kind === 'image';
      const result: Download = {
        outcome,
        requestedAt,
        isAnothers,
        shareUntil: (moment) => {
          if (!shareable || this.#finished.has(key)) return;
          this.#finished.set(key, { download: result, starter: request });
          void moment.then(() => {
            if (this.#finished.get(key)?.download === result) this.#finished.delete(key);
          });
        },
      };
      return result;
    } catch (error) {
      throw hasCode(error, 'network') ? await this.policy.explain(url, error) : error;
    } finally {
      stuck.stop();
    }
  }
}

/** A body can be read only once, so each subscriber gets a branch of it. */
function branchOf(outcome: Outcome): Outcome {
  return outcome.kind === 'unusable' ? { ...outcome, response: outcome.response.clone() } : outcome;
}

/** It begins with the slot. */
function shareKey({ key, owner, fetch, route, stored }: DownloadRequest): string {
  const conditions = [
    key.cookies,
    owner.kind,
    // Whoever comes after a reload should get its bytes.
    fetch.cache === 'reload' ? 'default' : fetch.cache,
    fetch.request.headers.get('cache-control'),
    !!fetch.fromHttpCache,
    route,
    // A 304 is of use only to those who hold that version.
    route === 'server' ? stored?.version : undefined,
  ];
  return key.slot + JSON.stringify(conditions);
}

/** Whether the answer to the starter's request is also the answer to this one. */
function suits(request: DownloadRequest, starter: DownloadRequest, head: Response): boolean {
  if (request === starter) return true;
  // Nothing says whether it may be reused, and a branch that nobody reads would keep it open.
  if (head.type === 'opaque') return false;
  // The starter's token may have been renewed since.
  const [own, starters] = [request, starter].map(({ fetch }) => JSON.stringify(fetch.addedHeaders));
  if (head.status === 401 && own !== starters) return false;
  // The cookie may have changed in between, and only the browser would know.
  const { trusts } = rightsOf(request.owner);
  if (trusts !== 'all' && isPersonal(head.headers)) return false;
  // Without a worker each would have made a request, and each may have an effect.
  if (request.fetch.from === 'page' && parseCacheControl(head.headers).has('no-store'))
    return false;
  const vary = varyOf(head.headers, head.type);
  return formOf(request.key, vary) === formOf(starter.key, vary);
}
