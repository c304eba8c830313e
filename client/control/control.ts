import type { ImageCacheError } from '../../common/errors.js';
import { isHttp } from '../../common/http/url.js';
import type { UrlSize } from '../../common/image/sized-url.js';
import type {
  Change,
  DiskStatus,
  Limits,
  Partition,
  PinSet,
  Recall,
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
import { Connection } from '../link/connection.js';
import type { Direct } from '../link/direct.js';
import { noteRecall } from '../link/last-recall.js';
import type { Mode } from '../link/transport.js';
import { flagOversizedImages } from './debug.js';
import { EarlyImages } from './early-images.js';
import { ClientEvents, eventFor } from './events.js';
import { Fetcher } from './fetcher.js';
import { type ControlConfig, checkRequestOptions, type RequestOptions } from './options.js';
import { PlainImages } from './plain-images.js';
import {
  type ControlPrefetchOptions,
  Prefetcher,
  type PrefetchResult,
  prefetchRules,
} from './prefetch.js';
import { steadilyByUrl } from './progress.js';
import { absoluteUrl, type FetchRequest, requestFor } from './request.js';
import {
  type EntriesOptions,
  type EvictSelection,
  parseEntriesOptions,
  parseSelection,
} from './selection.js';
import type { ControlStats, ImageControl } from './types.js';

/** Implements `ImageControl`, which documents it. The other members are for the full client. */
export class Control extends ClientEvents implements ImageControl {
  readonly ready: Promise<Mode>;
  readonly closed: AbortSignal;
  readonly connection: Connection;
  readonly fetcher: Fetcher;
  readonly prefetcher: Prefetcher;
  readonly #closer = new AbortController();
  readonly #plainImages: PlainImages | undefined;
  #changeCount = 0;

  constructor(config: ControlConfig, direct?: Direct) {
    super();
    const closed = this.#closer.signal;
    const onError = (error: ImageCacheError): void => this.reportError(error);
    const onProgress = steadilyByUrl((url, progress) => {
      this.dispatchEvent(new CustomEvent('progress', { detail: { url, ...progress } }));
    });
    const onChanged = (change: Change): Promise<void> => this.#announce(change);
    const onRecall = async (recall: Recall): Promise<void> => {
      if (await this.#plainImages?.recall(recall)) noteRecall(config.name, recall.at);
    };
    const listeners = { onProgress, onError, onChanged, onRecall };

    this.closed = closed;
    this.connection = new Connection({ ...config, direct }, closed, listeners);
    this.fetcher = new Fetcher(config, this.connection, closed, onProgress);
    this.prefetcher = new Prefetcher(this.connection, config.concurrency, onError);
    this.ready = this.connection.ready;

    // A server and a dedicated worker have no document.
    if (!globalThis.document) return;
    const onPageShow = ({ persisted }: PageTransitionEvent): void => {
      // No message reaches a page while it is in the back/forward cache.
      if (persisted) this.connection.resync();
    };
    addEventListener('pageshow', onPageShow, { signal: closed });
    if (config.debug) flagOversizedImages(closed);
    if (this.connection.supportsWorkers) {
      const earlyImages = new EarlyImages(this.connection, this.fetcher, closed);
      this.#plainImages = new PlainImages((urls) => void earlyImages.store(urls), closed);
    }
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
    this.fetcher.backlog.unpin(name);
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
    if (typeof images !== 'object' || images === null || images instanceof URL) {
      const url = absoluteUrl(images);
      return this.connection.change({ type: 'evict', url, key: url });
    }
    const only = parseSelection(images);
    if (only.urls?.length === 0) return false;
    const { partition } = this.connection.localSnapshot();
    return this.connection.change({ type: 'clear', partition, only });
  }

  async clear(options: { partition?: Partition } = {}): Promise<boolean> {
    checkFields('options', options, { partition: aPartition });
    return this.connection.change({ type: 'clear', partition: options.partition });
  }

  async setPartition(partition: Partition): Promise<void> {
    check('The partition', partition, aPartition);
    await this.connection.change({ type: 'partition', partition });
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
  }

  imageUrl(src: string, size: UrlSize): string {
    // First, so that a bad size is an error with or without a worker.
    const sized = imageUrl(src, size);
    const { supportsWorkers, mode } = this.connection;
    const isControlled = supportsWorkers && navigator.serviceWorker.controller !== null;
    const cannotResize = mode === 'direct' || this.connection.workerHas('sized-urls') === false;
    return isControlled && !cannotResize ? sized : src;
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

  /** The app hears of a change only when a new `<img>` would no longer show the old picture. */
  async #announce(change: Change): Promise<void> {
    this.#changeCount++;
    await this.#plainImages?.flush(change);
    this.dispatchEvent(eventFor(change));
  }
}
