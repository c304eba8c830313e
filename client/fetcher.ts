import type {
  DownloadProgress,
  GetArgs,
  GetResult,
  ImageRequest,
  Partition,
  Progress,
} from '../common/messages.js';
import { Queue } from '../common/queue.js';
import type { Job } from '../common/shared-work.js';
import { abortable } from '../common/time.js';
import { outdates } from './changes.js';
import type { Connection, Moment } from './link/connection.js';
import type { Config, RequestOptions } from './options.js';
import { withRetries } from './retry.js';

export interface Fetched extends GetResult {
  partition: Partition | undefined;
  /** Whether an eviction or an update has overtaken these bytes by now. */
  isOutdated(): boolean;
}

export type Order = Omit<GetArgs, 'download' | 'timeoutMs' | 'partition'>;

export function orderOf(request: ImageRequest, { cache, priority, store }: RequestOptions): Order {
  const rest = store?.rendition === false ? 'nothing' : 'entry';
  return {
    ...request,
    want: 'bytes',
    cache,
    priority,
    keep: store?.original === false ? rest : 'original',
  };
}

/** Gets bytes from the worker: at once if it has them, and through the queue if not. */
export class Fetcher {
  readonly queue: Queue;
  readonly #config: Config;
  readonly #connection: Connection;
  readonly #onProgress: (url: string, progress: DownloadProgress) => void;
  readonly #underWay = new Set<Order>();

  constructor(
    config: Config,
    connection: Connection,
    onProgress: (url: string, progress: DownloadProgress) => void,
  ) {
    this.queue = new Queue(config.concurrency);
    this.#config = config;
    this.#connection = connection;
    this.#onProgress = onProgress;
  }

  isFetching(request: ImageRequest): boolean {
    const wanted = requestKey(request);
    return [...this.#underWay].some((order) => requestKey(order) === wanted);
  }

  /** `asked` is when the app asked, if that was earlier than now. */
  async get(order: Order, job: Job<Progress>, asked = this.#connection.now()): Promise<Fetched> {
    const { signal } = job;
    const { url } = order;
    const { timeoutMs, retries } = this.#config;
    this.#underWay.add(order);
    try {
      const { partition, since }: Moment = await abortable(asked, signal);
      const onProgress = (progress: DownloadProgress): void => {
        this.#onProgress(url, progress);
        job.onProgress(progress);
      };
      const call = (download: boolean): Promise<GetResult | undefined> => {
        // The worker can only stop the writes of downloads that it knew of at the time.
        const evicted = since(
          (change) => change.type !== 'partition' && outdates(change, { url, partition }),
        );
        const priority = (['low', 'auto', 'high'] as const)[job.urgency() + 1];
        const args = {
          ...order,
          keep: evicted ? 'nothing' : order.keep,
          download,
          timeoutMs,
          partition,
          priority,
        };
        return this.#connection.call('get', args, { signal, onProgress });
      };

      const turn = { ...job, group: requestKey(order) };
      const attempt = async (): Promise<GetResult | undefined> =>
        (await call(false)) ?? this.queue.run(turn, () => call(true));
      const result = (await withRetries(retries, signal, attempt)) as GetResult;

      job.onProgress({ loaded: result.length, total: result.length });
      const { key, version } = result;
      const isOutdated = (): boolean =>
        this.#connection.hasLeft(partition) ||
        since((change) => outdates(change, { url, key, version, partition }));
      return { ...result, partition, isOutdated };
    } finally {
      this.#underWay.delete(order);
    }
  }
}

export function requestKey({ url, headers, credentials }: ImageRequest): string {
  return JSON.stringify([url, headers, credentials]);
}
