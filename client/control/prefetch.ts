import { forEachConcurrently } from '../../common/async/concurrently.js';
import type { Job } from '../../common/async/shared-work.js';
import { abortable } from '../../common/async/time.js';
import { removes } from '../../common/changes/change.js';
import { asImageCacheError, ImageCacheError } from '../../common/errors.js';
import { isHttp } from '../../common/http/url.js';
import { randomId } from '../../common/id.js';
import type { DiskStats, GetResult, Progress } from '../../common/messages/protocol.js';
import { aUrlList, check } from '../../common/validate.js';
import type { Connection, Snapshot } from '../link/connection.js';
import { absoluteUrl, type FetchRequest, URGENCY } from '../link/request.js';
import type { RequestOptions } from './options.js';
import { callSafely, steadily } from './progress.js';
import { requestFor } from './request.js';

export interface PrefetchProgress {
  /** Images that are stored or have failed. */
  done: number;
  failed: number;
  /** Images in all. */
  total: number;
  /** Bytes received or found on disk so far. */
  bytes: number;
}

export interface ControlPrefetchOptions extends Omit<RequestOptions, 'onProgress'> {
  /** Adds the images to this named set, which is never evicted to make room. */
  pin?: string;
  /** Asks the browser never to clear this origin's storage by itself. */
  persist?: boolean;
  onProgress?: (progress: PrefetchProgress) => void;
}

export interface PrefetchResult {
  /** URLs as they were given, in that order. */
  stored: string[];
  failed: { url: string; error: ImageCacheError }[];
  /**
   * Those of `stored` that came from a host without CORS. The browser hides such an answer, so it
   * may be an error page. Absent when there are none.
   */
  unchecked?: string[];
  /** With `persist`: whether the browser has agreed so far. */
  persisted?: boolean;
}

/** Puts one image on disk. */
export type StoreImage = (
  request: FetchRequest,
  job: Job<Progress>,
  asked: Promise<Snapshot>,
) => Promise<GetResult>;

/** More images are under way than download at once: some are looked up, and others written. */
const LOOK_AHEAD = 128;
const STATUS_CHECKS_AT_ONCE = 1000;

/** Stores lists of images. One that fails does not stop the rest. */
export class Prefetcher {
  readonly #imagesAtOnce: number;

  constructor(
    private readonly connection: Connection,
    concurrency: number,
    private readonly onError: (error: ImageCacheError) => void,
  ) {
    this.#imagesAtOnce = concurrency + LOOK_AHEAD;
  }

  async run(
    list: Iterable<string | URL>,
    options: ControlPrefetchOptions & { signal: AbortSignal },
    store: StoreImage,
    asked = this.connection.snapshot(),
  ): Promise<PrefetchResult> {
    check('urls', list, aUrlList);
    const { signal, pin, persist, priority = 'low' } = options;
    const storage = globalThis.navigator?.storage;
    // Not awaited, since the browser may ask the user.
    if (persist) storage?.persist?.().catch(() => {});

    const urls = [...new Set(Array.from(list, String))];
    const tally = new Tally(urls, options.onProgress);
    const stored = new Map<string, FetchRequest>();
    const fail = (url: string, thrown: unknown): void => {
      signal.throwIfAborted();
      const error = asImageCacheError(thrown, url);
      tally.errors.set(url, error);
      this.onError(error);
    };

    // Unlike a load, a prefetch is of no use without the worker, so it waits for a late one.
    await abortable(this.connection.ready, signal);
    this.connection.checkVersion();
    const before = pin ? undefined : this.#diskStats();
    const batch = randomId();
    const storeOne = async (
      url: string,
      onProgress: Job<Progress>['onProgress'],
    ): Promise<void> => {
      const job = { signal, urgency: () => URGENCY[priority], onProgress };
      const request = { ...requestFor(httpUrl(url), options), pin, batch };
      tally.noteStored(url, request.url, await store(request, job, asked));
      stored.set(url, request);
    };
    await forEachConcurrently(urls, this.#imagesAtOnce, async (url) => {
      await storeOne(url, tally.countBytes()).catch((error) => fail(url, error));
      tally.countDone();
    });
    await forEachConcurrently(tally.misjudged(), this.#imagesAtOnce, (url) =>
      storeOne(url, () => {}).catch(() => signal.throwIfAborted()),
    );

    // Unless they are pinned, late images may have pushed early ones out.
    const isSafe = !before || (await this.#lostNothing(await before, await asked, stored.size));
    await forEachConcurrently(
      isSafe ? [] : stored,
      STATUS_CHECKS_AT_ONCE,
      async ([url, request]) => {
        const loss = await this.#lossOf(request, await asked);
        if (loss) fail(url, loss);
      },
    );

    const result = tally.result();
    if (persist) result.persisted = (await storage?.persisted?.()) ?? false;
    return result;
  }

  #diskStats(): Promise<DiskStats | undefined> {
    return this.connection.call('stats', {}).catch(() => undefined);
  }

  /** Why an image that was stored no longer is, if so. */
  async #lossOf(request: FetchRequest, asked: Snapshot): Promise<ImageCacheError | undefined> {
    const partition = this.connection.partitionAt(asked);
    const image = { ...request, partition };
    const status = await this.connection.call('status', image).catch(() => undefined);
    if (status?.stored) return undefined;
    const byApp = this.connection.changesTo(request.url, asked).some((change) => removes(change));
    return byApp ? evicted(request.url) : pushedOut(request.url);
  }

  /** It spares asking about each image. */
  async #lostNothing(
    before: DiskStats | undefined,
    { position }: Snapshot,
    stored: number,
  ): Promise<boolean> {
    const after = await this.#diskStats();
    if (!before || !after || position !== this.connection.log.position) return false;
    return after.evictions === before.evictions && after.entries + after.opaqueEntries >= stored;
  }
}

/** How one prefetch has gone so far. */
class Tally {
  readonly errors = new Map<string, ImageCacheError>();
  readonly #unchecked = new Set<string>();
  readonly #readableOrigins = new Set<string>();
  #done = 0;
  #bytes = 0;

  constructor(
    private readonly urls: string[],
    private readonly onProgress: ControlPrefetchOptions['onProgress'],
  ) {}

  /** Gives a listener for one image's progress. */
  countBytes(): (progress: Progress) => void {
    let counted = 0;
    return steadily(({ loaded }) => {
      this.#bytes += loaded - counted;
      counted = loaded;
      this.#report();
    });
  }

  noteStored(given: string, url: string, { unchecked }: GetResult): void {
    this.errors.delete(given);
    this.#unchecked[unchecked ? 'add' : 'delete'](given);
    if (!unchecked) this.#readableOrigins.add(new URL(url).origin);
  }

  /** Images that had to do without CORS, although their host has turned out to allow it. */
  misjudged(): string[] {
    const noRoom = [...this.errors].filter(([, { limit }]) => limit === 'maxOpaqueEntries');
    return [...this.#unchecked, ...noRoom.map(([url]) => url)].filter((url) =>
      this.#readableOrigins.has(new URL(absoluteUrl(url)).origin),
    );
  }

  countDone(): void {
    this.#done++;
    this.#report();
  }

  result(): PrefetchResult {
    const result: PrefetchResult = { stored: [], failed: [] };
    for (const url of this.urls) {
      const error = this.errors.get(url);
      if (error) result.failed.push({ url, error });
      else result.stored.push(url);
    }
    const unchecked = result.stored.filter((url) => this.#unchecked.has(url));
    if (unchecked.length > 0) result.unchecked = unchecked;
    return result;
  }

  #report(): void {
    callSafely(this.onProgress, {
      done: this.#done,
      failed: this.errors.size,
      total: this.urls.length,
      bytes: this.#bytes,
    });
  }
}

function httpUrl(given: string): string {
  const url = absoluteUrl(given);
  if (isHttp(url)) return url;
  throw new ImageCacheError('invalid', 'A prefetched URL must be http(s).', { url });
}

function evicted(url: string): ImageCacheError {
  const message = 'The image was stored, but the app evicted it before the prefetch ended.';
  return new ImageCacheError('not-cached', message, { url });
}

function pushedOut(url: string): ImageCacheError {
  const message = 'The image was stored, but evicted again to make room. Raise the disk limits.';
  return new ImageCacheError('quota', message, { url });
}
