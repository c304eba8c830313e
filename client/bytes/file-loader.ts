import type { Job } from '../../common/async/shared-work.js';
import { abortable } from '../../common/async/time.js';
import { type Picture, removes } from '../../common/changes/change.js';
import { ImageCacheError } from '../../common/errors.js';
import {
  type DownloadProgress,
  type GetArgs,
  type GetResult,
  type ImageRequest,
  imageKey,
  type Progress,
} from '../../common/messages/protocol.js';
import type { Connection, Snapshot } from '../link/connection.js';
import type { LoadRequest } from '../load-request.js';
import { oncePer } from '../once.js';
import type { ClientConfig } from '../options.js';
import type { Page } from '../page/page.js';
import { reachOf } from '../page/reach.js';
import { InFlight } from './in-flight.js';
import { localPart } from './local-part.js';
import { referrerFor } from './referrer.js';
import { withRetries } from './retry.js';
import { changesTo, hasSignedInSince, partitionAt } from './since.js';

/** A `get` call, without the fields that are filled in as it is sent. */
export type FetchRequest = Omit<GetArgs, 'place' | 'partition'> & Pick<ClientConfig, 'retries'>;

export interface Fetched extends GetResult {
  picture: Picture;
  /** Whether an eviction, an update or a sign-in has overtaken these bytes by now. */
  isOutdated(): boolean;
}

type Waiter = Pick<Job<Progress>, 'signal'> & Partial<Job<Progress>>;

/** For `storeLater`, since a page may never get a worker. */
const MAX_WAITING = 1000;

/** What asks for the bytes of a load's original. */
export function fetchRequestFor(
  { url, headers, credentials, cache, priority, store }: LoadRequest,
  { retries, timeoutMs, concurrency }: ClientConfig,
): FetchRequest {
  const keep = store.original ? 'original' : store.rendition ? 'entry' : 'nothing';
  const image = { url, headers, credentials };
  return { ...image, want: 'bytes', cache, priority, keep, retries, timeoutMs, concurrency };
}

/** Adds what tells whether a change has overtaken a result that was asked for at a snapshot. */
export function fetched(
  connection: Connection,
  url: string,
  result: GetResult,
  asked: Snapshot,
): Fetched {
  const { key, source, version } = result;
  const names = [...new Set([...connection.names.of(url), key, source ?? key])];
  const picture = { names, version, partition: partitionAt(connection, asked) };
  const isOutdated = (): boolean =>
    hasSignedInSince(connection, asked) || changesTo(connection, url, asked, picture).length > 0;
  return { ...result, picture, isOutdated };
}

/** Gets images from the worker, or from the network while there is none, with retries. */
class FileLoader {
  readonly #inFlight = new InFlight();
  readonly #waitingForWorker = new Set<string>();
  #lastPlace = 0;

  constructor(private readonly page: Page) {}

  isFetching(request: ImageRequest): boolean {
    return this.#inFlight.has(imageKey(request));
  }

  /** `asked` is the snapshot from when the app asked, if that was earlier than now. */
  get(
    request: FetchRequest,
    waiter: Waiter,
    asked: Promise<Snapshot> | Snapshot = this.page.connection.snapshot(),
  ): Promise<Fetched> {
    const { page } = this;
    const place = ++this.#lastPlace;
    const getting = this.#inFlight.track(imageKey(request), async () => {
      const snapshot = await abortable(Promise.resolve(asked), waiter.signal);
      const result = await withRetries(request.retries, waiter.signal, () =>
        this.#attempt({ ...request, place }, waiter, snapshot),
      );
      waiter.onProgress?.({ loaded: result.length, total: result.length });
      return fetched(page.connection, request.url, result, snapshot);
    });
    getting.catch(() => page.emit('abandoned', { url: request.url }));
    return getting;
  }

  /** Stores an image that has been viewed, once there is a worker. Never rejects. */
  async storeLater(viewed: FetchRequest, asked: Snapshot): Promise<void> {
    const { connection, closed, shown } = this.page;
    const [waiting, key] = [this.#waitingForWorker, imageKey(viewed)];
    if (!shown || waiting.has(key) || waiting.size >= MAX_WAITING) return;
    waiting.add(key);
    // The worker learns from this what it needs to repeat the page's requests.
    await reachOf(this.page).find();
    await connection.names.learn([viewed.url]);
    waiting.delete(key);
    // Fetching it now would undo an eviction, or put the new user's picture under the old name.
    if (changesTo(connection, viewed.url, asked).length > 0) return;
    const how = { want: 'stored', isViewed: true, box: undefined, priority: 'low' } as const;
    const signal = AbortSignal.any([closed]);
    await this.get({ ...viewed, ...how }, { signal }, asked).catch(() => {});
  }

  async #attempt(
    request: FetchRequest & Pick<GetArgs, 'place'>,
    { signal, onProgress: tell }: Waiter,
    asked: Snapshot,
  ): Promise<GetResult> {
    const { page } = this;
    const { connection } = page;
    const { transport } = connection;
    const onProgress = (progress: DownloadProgress): void => {
      page.reportProgress(request.url, progress);
      tell?.(progress);
    };
    const currentArgs = (): GetArgs => this.#argsFor(request, asked);
    const isLeftToPage = (): boolean => transport.hasOtherVersion && request.want === 'bytes';

    // The worker sends back a call that has waited long in its queue.
    while (transport.mode === 'worker' && !isLeftToPage()) {
      // It sees only the changes that come after a call.
      if (asked.point.next) await connection.names.learn([request.url]);
      const result = await transport
        .call('get', currentArgs(), { signal, currentArgs, onProgress })
        .catch((error) => (isLeftToPage() ? undefined : Promise.reject(error)));
      if (result) return result;
    }

    if (request.want !== 'bytes' || request.cache === 'only-if-cached') {
      const message = 'No image is stored without the service worker, which cannot be used.';
      throw new ImageCacheError('not-cached', message, { url: request.url });
    }
    const { download } = await localPart.load();
    const result = await download(page, currentArgs(), { signal, onProgress });
    if (request.keep === 'original' && !result.noStore) void this.storeLater(request, asked);
    return result;
  }

  #argsFor(request: GetArgs, asked: Snapshot): GetArgs {
    const { connection, referrerPolicy } = this.page;
    const partition = partitionAt(connection, asked);
    // The worker tells a sign-in by `partition`, if that is known.
    const isTooLate = changesTo(connection, request.url, asked).some((change) =>
      change.reason === 'partition' ? partition === undefined : removes(change, !!request.pin),
    );
    const keep = isTooLate ? 'nothing' : request.keep;
    return { ...request, ...referrerFor(request, referrerPolicy), keep, partition };
  }
}

export const fileLoaderOf = oncePer((page: Page) => new FileLoader(page));
