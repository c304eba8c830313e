import { forEachConcurrently } from '../../common/async/concurrently.js';
import { imageKey } from '../../common/async/download-queue.js';
import type { Job } from '../../common/async/shared-work.js';
import { abortable } from '../../common/async/time.js';
import { type Picture, removes } from '../../common/changes/change.js';
import type {
  DownloadProgress,
  GetArgs,
  GetResult,
  ImageRequest,
  Progress,
} from '../../common/messages/protocol.js';
import type { Connection, Snapshot } from '../link/connection.js';
import { NO_VERSION } from '../link/download.js';
import { type FetchRequest, priorityOf } from '../link/request.js';
import { InFlight } from './in-flight.js';
import { backgroundJob } from './jobs.js';
import type { ControlConfig } from './options.js';
import { referrerFor } from './referrer.js';
import { withRetries } from './retry.js';
import { type Get, Scheduler } from './scheduler.js';

export interface Fetched extends GetResult {
  picture: Picture;
  /** Whether an eviction, an update or a sign-in has overtaken these bytes by now. */
  isOutdated(): boolean;
}

type FetcherOptions = Pick<ControlConfig, 'concurrency' | 'retries' | 'timeoutMs'>;

interface Listeners {
  onProgress(url: string, progress: DownloadProgress): void;
  /** A `get` has failed or was aborted. */
  onNoImage(url: string): void;
  /** Settles when a worker is there, and knows all that it needs to repeat the page's requests. */
  whenReady(): Promise<unknown>;
}

/** Enough to keep the download queue busy. */
const STORED_AT_ONCE = 32;

/** Gets images from the worker, with retries, and knows when a change has overtaken them. */
export class Fetcher {
  readonly scheduler: Scheduler;
  readonly #inFlight = new InFlight();
  #isCatchingUp = false;

  constructor(
    private readonly options: FetcherOptions,
    private readonly connection: Connection,
    private readonly closed: AbortSignal,
    private readonly listeners: Listeners,
  ) {
    this.scheduler = new Scheduler(connection, options.concurrency);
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
    const getting = this.#inFlight.track(imageKey(request), async () => {
      const snapshot = await abortable(asked, job.signal);
      const result = await withRetries(this.options.retries, job.signal, () =>
        this.#attempt(request, job, snapshot),
      );
      job.onProgress({ loaded: result.length, total: result.length });

      const wasDownloadedDirectly = result.version === NO_VERSION && result.from === 'network';
      if (wasDownloadedDirectly && request.keep === 'original' && !result.noStore) {
        this.storeLater({ ...request, box: undefined, isViewed: true }, snapshot);
      }
      return this.#fetched(request.url, result, snapshot);
    });
    getting.catch(() => this.listeners.onNoImage(request.url));
    return getting;
  }

  /** Gives a small stored form of the image, if the store may answer for it without asking. */
  async preview({ url, headers, credentials }: ImageRequest): Promise<Fetched | undefined> {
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
    const keep = wanted.keep === 'entry' ? 'entry' : 'original';
    const request: FetchRequest = { ...wanted, want: 'stored', keep };
    try {
      return await this.get(request, job, asked);
    } catch (error) {
      job.signal.throwIfAborted();
      if (this.connection.mode === 'direct') this.storeLater(request, await asked);
      throw error;
    }
  }

  /** Stores an image once there is a worker. */
  storeLater(request: FetchRequest, snapshot: Snapshot): void {
    if (!this.connection.supportsWorkers) return;
    this.connection.journal.addImage({ request, snapshot });
    if (!this.#isCatchingUp) void this.#catchUp();
  }

  async #catchUp(): Promise<void> {
    const { connection } = this;
    this.#isCatchingUp = true;
    while (connection.journal.hasImages && !this.closed.aborted) {
      await this.listeners.whenReady();
      await forEachConcurrently(connection.journal.takeImages(), STORED_AT_ONCE, async (image) => {
        const { request, snapshot } = image;
        // If the worker has gone again, it goes back into the journal and waits for the next.
        await connection.whenConnected();
        await connection.names.learn([request.url]);
        // Fetching it now would undo an eviction, or put the new user's picture under the old name.
        if (connection.changesTo(request.url, snapshot).length > 0) return;
        const job = backgroundJob(this.closed);
        await this.store(request, job, Promise.resolve(snapshot)).catch(() => {});
      });
    }
    this.#isCatchingUp = false;
  }

  #fetched(url: string, result: GetResult, snapshot: Snapshot): Fetched {
    const { connection } = this;
    const { key, source, version } = result;
    const names = [...new Set([...connection.names.of(url), key, source ?? key])];
    const picture = { names, version, partition: connection.partitionAt(snapshot) };
    const isOutdated = (): boolean =>
      connection.hasSignedInSince(snapshot) ||
      connection.changesTo(url, snapshot, picture).length > 0;
    return { ...result, picture, isOutdated };
  }

  async #attempt(request: FetchRequest, job: Job<Progress>, asked: Snapshot): Promise<GetResult> {
    const { signal } = job;
    const onProgress = (progress: DownloadProgress): void => {
      this.listeners.onProgress(request.url, progress);
      job.onProgress(progress);
    };
    const get: Get = async (how, alsoTell) => {
      // The worker sees only the changes that come after a call.
      const hasMissedChanges = asked.position !== this.connection.log.position;
      if (hasMissedChanges) await this.connection.names.learn([request.url]);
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

    return this.scheduler.run(request, job, get);
  }

  #argsFor(request: FetchRequest, job: Job<Progress>, asked: Snapshot): GetArgs {
    const partition = this.connection.partitionAt(asked);
    // The worker tells a sign-in by `partition`, if that is known.
    const isTooLate = this.connection
      .changesTo(request.url, asked)
      .some((change) =>
        change.reason === 'partition' ? partition === undefined : removes(change, !!request.pin),
      );
    return {
      ...request,
      ...referrerFor(request),
      keep: isTooLate ? 'nothing' : request.keep,
      timeoutMs: this.options.timeoutMs,
      priority: priorityOf(job.urgency()),
      partition,
    };
  }
}
