import type { Change } from '../../common/changes/change.js';
import { ImageCacheError, unpackError } from '../../common/errors.js';
import { isHttp } from '../../common/http/url.js';
import type { UrlSize } from '../../common/image/sized-url.js';
import type {
  Args,
  DiskStatus,
  Explanation,
  Limits,
  Partition,
  PinSet,
  Report,
  StoredImage,
} from '../../common/messages/protocol.js';
import {
  aName,
  anObject,
  aPartition,
  check,
  checkFields,
  limitRules,
} from '../../common/validate.js';
import { imageUrl } from '../../url/index.js';
import { Connection, type ConnectionOptions } from '../link/connection.js';
import { noteRecall } from '../link/last-recall.js';
import { isTrusted } from '../link/registration.js';
import { absoluteUrl, type FetchRequest } from '../link/request.js';
import type { Mode } from '../link/transport.js';
import { forbidThreads } from '../threads/threads.js';
import { flagOversizedImages } from './debug.js';
import { storeEarlyImages } from './early-images.js';
import { ClientEvents, eventFor } from './events.js';
import { explain } from './explain.js';
import { Fetcher } from './fetcher.js';
import { freshUrl } from './image-elements.js';
import { type ControlConfig, checkRequestOptions, type RequestOptions } from './options.js';
import { PlainImages, type Watcher } from './plain-images.js';
import {
  type ControlPrefetchOptions,
  Prefetcher,
  type PrefetchResult,
  prefetchRules,
} from './prefetch.js';
import { BYPASSED, Probe } from './probe.js';
import { steadilyByUrl } from './progress.js';
import { type PutOptions, parsePut } from './put.js';
import { notePolicy } from './referrer.js';
import { requestFor } from './request.js';
import {
  type EntriesOptions,
  type EvictSelection,
  parseEntriesOptions,
  parseSelection,
} from './selection.js';
import { ShownImages } from './shown-images.js';
import { perform } from './tasks.js';
import type { ControlStats, ImageControl } from './types.js';

/** Implements `ImageControl`, which documents it. The other members are for the full client. */
export class Control extends ClientEvents implements ImageControl {
  readonly ready: Promise<Mode>;
  readonly closed: AbortSignal;
  readonly connection: Connection;
  readonly fetcher: Fetcher;
  readonly prefetcher: Prefetcher;
  readonly #closer = new AbortController();
  readonly #name: string;
  readonly #onProgress = steadilyByUrl((url, progress) => {
    this.dispatchEvent(new CustomEvent('progress', { detail: { url, ...progress } }));
  });
  readonly #plainImages: PlainImages | undefined;
  readonly #probe: Probe | undefined;
  readonly #shown: ShownImages | undefined;
  #isBypassed = false;
  #changeCount = 0;

  constructor(config: ControlConfig, createDirect?: ConnectionOptions['createDirect']) {
    super();
    const closed = this.#closer.signal;
    const onError = (error: ImageCacheError): void => this.reportError(error);
    const connection = new Connection({ ...config, createDirect }, closed, {
      onError,
      onReport: (report) => void this.#receive(report),
      onChanged: (change) => this.#announce(change),
    });
    this.#name = config.name;
    this.closed = closed;
    this.connection = connection;
    this.ready = connection.ready;
    this.prefetcher = new Prefetcher(connection, config.concurrency, onError);
    this.fetcher = new Fetcher(config, connection, closed, {
      onProgress: this.#onProgress,
      whenReady: () => this.#probe?.reach() ?? connection.whenConnected(),
    });

    // A server and a dedicated worker have no document.
    if (!globalThis.document) return;
    const onPageShow = ({ persisted }: PageTransitionEvent): void => {
      // No message reaches a page while it is in the back/forward cache.
      if (persisted) connection.resync();
    };
    addEventListener('pageshow', onPageShow, { signal: closed });
    if (isTrusted(config.serviceWorker)) forbidThreads();
    if (config.debug) flagOversizedImages(closed);

    const { supportsWorkers } = connection;
    const onMissed = (urls: string[]): void =>
      void storeEarlyImages(urls, connection, this.fetcher);
    this.#probe = supportsWorkers ? new Probe(connection) : undefined;
    this.#shown = supportsWorkers ? new ShownImages(onMissed, closed) : undefined;
    this.#plainImages = new PlainImages(connection, {
      shown: this.#shown,
      reachesWorker: () => this.#isControlled && !this.#isBypassed,
      freshUrl: (url) => freshUrl(this, url),
    });
    if (!supportsWorkers) return;
    const checkReach = (): void => void this.#checkReach();
    navigator.serviceWorker.addEventListener('controllerchange', checkReach, { signal: closed });
    checkReach();
  }

  async prefetch(
    urls: Iterable<string | URL>,
    options: ControlPrefetchOptions = {},
  ): Promise<PrefetchResult> {
    checkRequestOptions(options, prefetchRules);
    const signal = this.untilClosed(options.signal);
    return this.prefetcher.run(urls, { ...options, signal }, (request, job, asked) =>
      this.fetcher.store(request, job, asked),
    );
  }

  pins(): Promise<PinSet[]> {
    return this.connection.callInOrder('pins', {});
  }

  async unpin(name: string): Promise<boolean> {
    check('name', name, aName);
    this.connection.journal.unpin(name);
    return this.connection.callInOrder('unpin', { name });
  }

  async *entries(options: EntriesOptions = {}): AsyncGenerator<StoredImage, void> {
    const filter = parseEntriesOptions(options);
    this.connection.checkOpen();
    // Every page is of this partition, whoever signs in meanwhile.
    const { partition } = await this.connection.snapshot();
    let after: string | undefined;
    do {
      const page = await this.connection.callInOrder('entries', { ...filter, partition, after });
      yield* page.entries;
      after = page.next;
    } while (after !== undefined);
  }

  async evict(images: string | URL | EvictSelection): Promise<boolean> {
    const named = this.#named(images);
    return named.urls?.length !== 0 && this.connection.change({ reason: 'evict', ...named });
  }

  async invalidate(images: string | URL | EvictSelection): Promise<boolean> {
    const named = this.#named(images);
    const { url, urls = url === undefined ? [] : [url] } = named;
    if (!urls.every(isHttp)) throw new ImageCacheError('invalid', 'Each URL must be http(s).');
    return named.urls?.length !== 0 && this.connection.changeInWorker('invalidate', named);
  }

  async put(
    url: string | URL,
    image: Blob | BufferSource,
    options: PutOptions = {},
  ): Promise<void> {
    const { partition } = this.connection.localSnapshot();
    await this.connection.changeInWorker('put', { ...parsePut(url, image, options), partition });
  }

  async explain(url: string | URL): Promise<Explanation> {
    return explain(absoluteUrl(url), this.connection, this.#probe, this.#shown);
  }

  async clear(options: { partition?: Partition } = {}): Promise<boolean> {
    checkFields('options', options, { partition: aPartition });
    return this.connection.change({ reason: 'clear', partition: options.partition });
  }

  async setPartition(partition: Partition): Promise<void> {
    check('The partition', partition, aPartition);
    await this.connection.change({ reason: 'partition', partition });
  }

  async status(url: string | URL, options: RequestOptions = {}): Promise<DiskStatus> {
    checkRequestOptions(options);
    return this.statusOf(requestFor(absoluteUrl(url), options));
  }

  async statusOf(request: FetchRequest): Promise<DiskStatus> {
    const disk = isHttp(request.url)
      ? await this.connection.callInOrder('status', request)
      : undefined;
    return {
      ...disk,
      stored: disk?.stored ?? false,
      pinned: disk?.pinned ?? false,
      pending: disk?.pending || this.fetcher.isFetching(request),
    };
  }

  async stats(): Promise<ControlStats> {
    const disk = await this.connection.callInOrder('stats', {});
    return { disk, loads: await this.fetcher.scheduler.stats() };
  }

  async setLimits(limits: { disk?: Partial<Limits> }): Promise<void> {
    checkFields('limits', limits, { disk: anObject });
    if (!limits.disk) return;
    checkFields('limits.disk', limits.disk, limitRules);
    await this.connection.callInOrder('setLimits', limits.disk);
    if (this.connection.mode === 'direct') this.connection.journal.addLimits(limits.disk);
  }

  imageUrl(src: string, size: UrlSize): string {
    // First, so that a bad size is an error with or without a worker.
    const sized = imageUrl(src, size);
    const { mode } = this.connection;
    const cannotResize = mode === 'direct' || this.connection.workerHas('sized-urls') === false;
    return this.#isControlled && !cannotResize ? sized : src;
  }

  freshUrl(url: string | URL): string {
    const absolute = absoluteUrl(url);
    return this.#changeCount === 0 ? absolute : `${absolute}#${this.#changeCount}`;
  }

  close(): void {
    this.#closer.abort();
  }

  /** A signal that aborts when the app's does, or when this control is closed. */
  untilClosed(signal: AbortSignal | undefined): AbortSignal {
    // Always a new one. Adding a listener takes as long as there are listeners already.
    return AbortSignal.any(signal ? [signal, this.closed] : [this.closed]);
  }

  reportError(error: ImageCacheError): void {
    this.dispatchEvent(new CustomEvent('error', { detail: error }));
  }

  watch(watcher: Watcher, signal: AbortSignal): void {
    this.#plainImages?.watchers.add(watcher);
    signal.addEventListener('abort', () => this.#plainImages?.watchers.delete(watcher));
  }

  /** One URL is meant for every user, and a list or a prefix for the current one. */
  #named(images: string | URL | EvictSelection): Args<'invalidate'> {
    if (typeof images !== 'object' || images === null || images instanceof URL) {
      return { url: absoluteUrl(images) };
    }
    return { ...parseSelection(images), partition: this.connection.localSnapshot().partition };
  }

  get #isControlled(): boolean {
    return this.connection.supportsWorkers && navigator.serviceWorker.controller !== null;
  }

  /** The app hears of a change only when a new `<img>` would no longer show the old picture. */
  async #announce(change: Change): Promise<void> {
    this.#changeCount++;
    await this.#plainImages?.flush();
    const event = eventFor(change);
    if (event) this.dispatchEvent(event);
  }

  async #receive({ task, recall, referrerPolicy, url, progress, error }: Report): Promise<void> {
    if (url && progress) this.#onProgress(url, progress);
    if (url && error) this.reportError(unpackError(error));
    if (referrerPolicy !== undefined) notePolicy(referrerPolicy);
    if (task) await perform(task, this.connection, this.#probe);
    if (recall && (await this.#plainImages?.recall(recall))) noteRecall(this.#name, recall.at);
  }

  async #checkReach(): Promise<void> {
    await this.connection.whenConnected();
    // Its probe is a made-up URL, which is worth the risk only when there are images to repeat.
    if (this.connection.older.isOlder) return;
    const reach = await this.#probe?.reach();
    const wasBypassed = this.#isBypassed;
    this.#isBypassed = reach === 'bypassed';
    if (!this.#isBypassed || wasBypassed || this.closed.aborted) return;
    console.warn(`offline-image-cache: ${BYPASSED}`);
    this.reportError(new ImageCacheError('invalid', BYPASSED));
  }
}
