import { imageKey } from '../../common/async/download-queue.js';
import type { Job } from '../../common/async/shared-work.js';
import { abortable } from '../../common/async/time.js';
import { hasCode } from '../../common/errors.js';
import { parseSizedUrl } from '../../common/image/sized-url.js';
import type {
  DownloadProgress,
  GetArgs,
  GetResult,
  ImageRequest,
  Partition,
  Progress,
} from '../../common/messages/protocol.js';
import { outdates } from '../link/changes.js';
import type { Connection, Snapshot } from '../link/connection.js';
import { NO_VERSION } from '../link/download.js';
import { Backlog, isOvertaken, wasEvicted } from './backlog.js';
import { InFlight } from './in-flight.js';
import { backgroundJob } from './jobs.js';
import type { ControlConfig } from './options.js';
import { pageReferrer } from './referrer.js';
import { type FetchRequest, priorityOf } from './request.js';
import { withRetries } from './retry.js';
import { type Get, Scheduler } from './scheduler.js';

export interface Fetched extends GetResult {
  partition: Partition | undefined;
  /** Whether an eviction or an update has overtaken these bytes by now. */
  isOutdated(): boolean;
}

type FetcherOptions = Pick<ControlConfig, 'concurrency' | 'retries' | 'timeoutMs'>;
type ProgressListener = (url: string, progress: DownloadProgress) => void;

/** Gets images from the worker, with retries, and knows when a change has overtaken them. */
export class Fetcher {
  readonly scheduler: Scheduler;
  readonly backlog: Backlog;
  readonly #inFlight = new InFlight();

  constructor(
    private readonly options: FetcherOptions,
    private readonly connection: Connection,
    closed: AbortSignal,
    private readonly onProgress: ProgressListener,
  ) {
    this.scheduler = new Scheduler(connection, options.concurrency);
    this.backlog = new Backlog(connection, (request, snapshot) =>
      this.store(request, backgroundJob(closed), Promise.resolve(snapshot)),
    );
  }

  isFetching(request: ImageRequest): boolean {
    return this.#inFlight.has(imageKey(request));
  }

  /** `asked` is the snapshot from when the app asked, if that was earlier than now. */
  get(
    request: FetchRequest,
    job: Job<Progress>,
    asked: Promise<Snapshot> = this.connection.snapshot(),
  ): Promise<Fetched> {
    return this.#inFlight.track(imageKey(request), async () => {
      const snapshot = await abortable(asked, job.signal);
      const result = await withRetries(this.options.retries, job.signal, () =>
        this.#attempt(request, job, snapshot),
      );
      job.onProgress({ loaded: result.length, total: result.length });

      const wasDownloadedDirectly = result.version === NO_VERSION && result.from === 'network';
      if (wasDownloadedDirectly && request.keep === 'original' && !result.noStore) {
        this.backlog.addLoad(request, snapshot);
      }
      return this.#fetched(request.url, result, snapshot);
    });
  }

  /** Gives a small stored form of the image, if the store may answer for it without asking. */
  async preview({ url, headers, credentials }: ImageRequest): Promise<Fetched | undefined> {
    if (!this.connection.workerHas('previews')) return undefined;
    const snapshot = await this.connection.snapshot();
    const { partition } = snapshot;
    const found = await this.connection.call('preview', { url, headers, credentials, partition });
    return found && this.#fetched(url, found, snapshot);
  }

  /** Makes sure that an image is on disk. With no worker it fails, and is done when one appears. */
  async store(
    wanted: FetchRequest,
    job: Job<Progress>,
    asked: Promise<Snapshot>,
  ): Promise<Fetched> {
    // The first release of the worker neither resizes nor falls back on an opaque copy by itself.
    const isFirstRelease = !this.connection.workerHas('sized-urls');
    const isResized = !isFirstRelease && parseSizedUrl(wanted.url).box !== undefined;
    const keep = isResized && wanted.keep === 'entry' ? 'entry' : 'original';
    const request: FetchRequest = { ...wanted, want: 'stored', keep, box: undefined };
    try {
      return await this.get(request, job, asked);
    } catch (error) {
      job.signal.throwIfAborted();
      if (this.connection.mode === 'direct') this.backlog.add(wanted, await asked);
      // An opaque copy can still serve a plain `<img>`, which sends no headers of ours.
      if (!isFirstRelease || !hasCode(error, 'cors') || request.headers.length > 0) throw error;
      return { ...(await this.get({ ...request, as: 'img' }, job, asked)), unchecked: true };
    }
  }

  #fetched(url: string, result: GetResult, { partition, since }: Snapshot): Fetched {
    const provenance = { url, key: result.key, version: result.version, partition };
    const isOutdated = (): boolean =>
      this.connection.hasLeft(partition) || since((change) => outdates(change, provenance));
    return { ...result, partition, isOutdated };
  }

  async #attempt(request: FetchRequest, job: Job<Progress>, asked: Snapshot): Promise<GetResult> {
    const { signal } = job;
    const onProgress = (progress: DownloadProgress): void => {
      this.onProgress(request.url, progress);
      job.onProgress(progress);
    };
    const get: Get = (how, alsoTell) => {
      const currentArgs = (): GetArgs => ({ ...this.#argsFor(request, job, asked), ...how });
      return this.connection.call('get', currentArgs(), {
        signal,
        currentArgs,
        onProgress: (progress) => {
          alsoTell?.(progress);
          onProgress(progress);
        },
      });
    };

    try {
      return await this.scheduler.run(request, job, get);
    } catch (error) {
      if (request.want !== 'bytes' || !hasCode(error, 'network', 'timeout')) throw error;
      const args = this.#argsFor(request, job, asked);
      const own = await this.connection.direct?.fromAppCache(args, { signal, onProgress });
      // That request was made as whoever is signed in now.
      if (!own || this.connection.hasLeft(asked.partition)) throw error;
      return own;
    }
  }

  #argsFor(request: FetchRequest, job: Job<Progress>, asked: Snapshot): GetArgs {
    const partition = this.connection.partitionAt(asked);
    // The worker sees only the evictions that come after a call, and a sign-in only by `partition`.
    const isTooLate =
      partition === undefined
        ? isOvertaken(request.url, asked)
        : wasEvicted(request.url, { ...asked, partition });
    return {
      ...pageReferrer(),
      ...request,
      keep: isTooLate ? 'nothing' : request.keep,
      timeoutMs: this.options.timeoutMs,
      priority: priorityOf(job.urgency()),
      partition,
    };
  }
}
