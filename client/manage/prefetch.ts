import { forEachConcurrently } from '../../common/async/concurrently.js';
import { abortable } from '../../common/async/time.js';
import { removes } from '../../common/changes/change.js';
import { asImageCacheError, ImageCacheError } from '../../common/errors.js';
import { isHttp, withoutFragment } from '../../common/http/url.js';
import { randomId } from '../../common/id.js';
import {
  type DiskStats,
  type GetResult,
  type Progress,
  URGENCY,
} from '../../common/messages/protocol.js';
import { versionMismatch } from '../../common/messages/versions.js';
import { fetchRequestFor, fileLoaderOf } from '../bytes/file-loader.js';
import { changesTo, hasSignedInSince, partitionAt } from '../bytes/since.js';
import type { ClientContext } from '../context.js';
import { decodePart } from '../decode/part.js';
import type { Connection, Snapshot } from '../link/connection.js';
import type { LoadOptions, LoadRequest } from '../load-request.js';
import { callSafely, steadily } from '../progress.js';
import { Stops } from './stops.js';

export interface PrefetchProgress {
  /** Images that are stored or have failed. */
  done: number;
  failed: number;
  /** Images in all. */
  total: number;
  /** Bytes received or found on disk so far. */
  bytes: number;
}

export interface PrefetchOptions extends Omit<LoadOptions, 'onProgress'> {
  /** Adds the images to this named set, which is never evicted to make room. */
  pin?: string;
  /** Also decodes them, at the size that the other options give. */
  decode?: boolean;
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

interface PrefetchCall extends PrefetchOptions {
  request: Omit<LoadRequest, 'url'>;
  signal: AbortSignal;
  asked: Promise<Snapshot>;
}

/** More images are under way than download at once: some are looked up, and others written. */
const LOOK_AHEAD = 128;
const STATUS_CHECKS_AT_ONCE = 1000;

/** `urls` has what each resolves to. One that fails does not stop the rest. */
export async function prefetch(
  client: ClientContext,
  urls: Map<string, string | undefined>,
  call: PrefetchCall,
): Promise<PrefetchResult> {
  const { connection } = client.page;
  const { signal, pin, persist } = call;
  const storage = globalThis.navigator?.storage;
  // Not awaited, since the browser may ask the user.
  if (persist) storage?.persist?.().catch(() => {});

  const tally = new Tally(urls, call.onProgress);
  const stored = new Map<string, LoadRequest>();
  const fail = (given: string, thrown: unknown): void => {
    signal.throwIfAborted();
    tally.errors.set(given, client.failure(asImageCacheError(thrown, given)) as ImageCacheError);
  };

  // Unlike a load, a prefetch is of no use without the worker, so it waits for a late one.
  await abortable(connection.transport.ready, signal);
  if (connection.transport.hasOtherVersion) throw versionMismatch();
  const before = pin ? undefined : diskStats(connection);
  const [batch, stops] = [randomId(), new Stops(!!pin)];
  const storeOne = async (
    given: string,
    onProgress?: (progress: Progress) => void,
  ): Promise<void> => {
    const request = { ...call.request, url: httpUrl(urls.get(given) ?? given) };
    const result = await stops.unlessStopped(request, (own, stopped) =>
      store(client, own, {
        ...call,
        batch,
        onProgress,
        signal: AbortSignal.any([signal, stopped]),
      }),
    );
    tally.noteStored(given, result);
    stored.set(given, request);
  };
  const atOnce = client.config.concurrency + LOOK_AHEAD;
  await forEachConcurrently(urls.keys(), atOnce, async (given) => {
    await storeOne(given, tally.countBytes()).catch((error) => fail(given, error));
    tally.countDone();
  });
  await forEachConcurrently(tally.misjudged(), atOnce, (given) =>
    storeOne(given).catch(() => signal.throwIfAborted()),
  );

  // Unless they are pinned, late images may have pushed early ones out.
  const asked = await call.asked;
  if (before && !(await lostNothing(connection, await before, asked, stored.size))) {
    await forEachConcurrently(stored, STATUS_CHECKS_AT_ONCE, async ([given, request]) => {
      const loss = await lossOf(connection, request, asked);
      if (loss) fail(given, loss);
    });
  }

  const result = tally.result();
  if (persist) result.persisted = (await storage?.persisted?.()) ?? false;
  return result;
}

async function store(
  client: ClientContext,
  request: LoadRequest,
  call: Omit<PrefetchCall, 'onProgress'> & { batch: string; onProgress?(progress: Progress): void },
): Promise<GetResult> {
  const { page, config } = client;
  const { pin, batch, signal, priority = 'low' } = call;
  const wanted = fetchRequestFor({ ...request, priority }, config);
  // With no original, the box says which renditions to keep.
  const form = wanted.keep === 'entry' ? { box: request.box } : ({ keep: 'original' } as const);
  const args = { ...wanted, ...form, want: 'stored', pin, batch } as const;
  const stored = await fileLoaderOf(page).get(args, call, call.asked);
  // An unchecked copy can serve an `<img>`, but has no bytes to decode.
  if (!call.decode || stored.unchecked) return stored;

  const [{ decodeAhead }, calledAt] = [await decodePart.load(), await call.asked];
  const job = { signal, urgency: () => URGENCY[priority], onProgress() {} };
  const offline = { ...request, priority, cache: 'only-if-cached' } as const;
  if (!hasSignedInSince(page.connection, calledAt))
    await decodeAhead({ ...job, client, request: offline, calledAt });
  return stored;
}

function diskStats({ transport }: Connection): Promise<DiskStats | undefined> {
  return transport.call('stats', {}).catch(() => undefined);
}

/** Why an image that was stored no longer is, if so. */
async function lossOf(
  connection: Connection,
  { url, headers, credentials }: LoadRequest,
  asked: Snapshot,
): Promise<ImageCacheError | undefined> {
  const image = { url, headers, credentials, partition: partitionAt(connection, asked) };
  const status = await connection.transport.call('status', image).catch(() => undefined);
  if (status?.stored) return undefined;
  const byApp = changesTo(connection, url, asked).some((change) => removes(change));
  return byApp ? evicted(url) : pushedOut(url);
}

/** It spares asking about each image. */
async function lostNothing(
  connection: Connection,
  before: DiskStats | undefined,
  { point }: Snapshot,
  stored: number,
): Promise<boolean> {
  const after = await diskStats(connection);
  if (!before || !after || point.next) return false;
  return after.evictions === before.evictions && after.entries + after.opaqueEntries >= stored;
}

/** How one prefetch has gone so far. */
class Tally {
  readonly errors = new Map<string, ImageCacheError>();
  readonly #unchecked = new Set<string>();
  readonly #readableOrigins = new Set<string>();
  #done = 0;
  #bytes = 0;

  constructor(
    private readonly urls: Map<string, string | undefined>,
    private readonly onProgress: PrefetchOptions['onProgress'],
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

  noteStored(given: string, { unchecked }: GetResult): void {
    this.errors.delete(given);
    this.#unchecked[unchecked ? 'add' : 'delete'](given);
    if (!unchecked) this.#readableOrigins.add(this.#originOf(given));
  }

  /** Images that had to do without CORS, although their host has turned out to allow it. */
  misjudged(): string[] {
    const noRoom = [...this.errors].filter(([, { limit }]) => limit === 'maxOpaqueEntries');
    return [...this.#unchecked, ...noRoom.map(([url]) => url)].filter((url) =>
      this.#readableOrigins.has(this.#originOf(url)),
    );
  }

  countDone(): void {
    this.#done++;
    this.#report();
  }

  result(): PrefetchResult {
    const result: PrefetchResult = { stored: [], failed: [] };
    for (const url of this.urls.keys()) {
      const error = this.errors.get(url);
      if (error) result.failed.push({ url, error });
      else result.stored.push(url);
    }
    const unchecked = result.stored.filter((url) => this.#unchecked.has(url));
    if (unchecked.length > 0) result.unchecked = unchecked;
    return result;
  }

  #originOf(given: string): string {
    return new URL(this.urls.get(given) as string).origin;
  }

  #report(): void {
    callSafely(this.onProgress, {
      done: this.#done,
      failed: this.errors.size,
      total: this.urls.size,
      bytes: this.#bytes,
    });
  }
}

function httpUrl(url: string): string {
  if (isHttp(url) && URL.canParse(url)) return withoutFragment(url);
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
