import { abortable } from '../../common/async/time.js';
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
  aBoolean,
  aFunction,
  aName,
  anObject,
  aPartition,
  check,
  checkFields,
  isList,
  limitRules,
} from '../../common/validate.js';
import { imageUrl } from '../../url/index.js';
import { Connection, type ConnectionOptions } from '../link/connection.js';
import { Gate } from '../link/gate.js';
import { noteRevocation } from '../link/last-revocation.js';
import { absoluteUrl, type FetchRequest } from '../link/request.js';
import type { Mode } from '../link/transport.js';
import { ClientEvents, eventFor } from './events.js';
import { awaitedInViewport, freshUrl } from './image-elements.js';
import {
  type ControlConfig,
  checkRequestOptions,
  prefetchRules,
  type RequestOptions,
} from './options.js';
import { PlainImages, type Watcher } from './plain-images.js';
import type { ControlPrefetchOptions, PrefetchResult, StoreImage } from './prefetch.js';
import { steadilyByUrl } from './progress.js';
import { type PutOptions, parsePut } from './put.js';
import { aParent, imageRefresher } from './refresh.js';
import { requestFor } from './request.js';
import {
  type EntriesOptions,
  type EvictSelection,
  parseEntriesOptions,
  parseList,
  parseSelection,
} from './selection.js';
import type { Services } from './services.js';
import { ShownImages } from './shown-images.js';
import { type Performers, perform } from './tasks.js';
import type { ClearOptions, ControlStats, ImageControl } from './types.js';

/** @internal Where a control gets the code that a page may not have loaded yet. */
export interface Parts extends Pick<Performers, 'shrink'>, Pick<ConnectionOptions, 'createDirect'> {
  /** Set if they are at hand. */
  Services?: typeof Services;
  importServices(): Promise<typeof Services>;
}

/** Implements `ImageControl`, which documents it. The full client extends it. */
export class Control extends ClientEvents implements ImageControl {
  readonly ready: Promise<Mode>;
  readonly name: string;
  /** @internal */
  readonly config: ControlConfig;
  /** @internal */
  readonly closed: AbortSignal;
  /** @internal */
  readonly connection: Connection;
  /** @internal */
  readonly shown: ShownImages | undefined;
  /** @internal */
  readonly plainImages: PlainImages | undefined;
  /** @internal */
  readonly reportProgress = steadilyByUrl((url, progress) => {
    this.dispatchEvent(new CustomEvent('progress', { detail: { url, ...progress } }));
  });
  /** @internal `undefined` until they are loaded. */
  services: Services | undefined;
  readonly #parts: Parts;
  readonly #closer = new AbortController();
  readonly #hasServices = new Gate();
  #changeCount = 0;

  /** @internal */
  constructor(config: ControlConfig, parts: Parts) {
    super();
    const closed = this.#closer.signal;
    const connection = new Connection({ ...config, createDirect: parts.createDirect }, closed, {
      onError: (error) => this.reportError(error),
      onReport: (report) => void this.#receive(report),
      onChanged: (change) => this.#announce(change),
      onNamed: () => this.dispatchEvent(new Event('named')),
      onStored: (urls) => this.dispatchEvent(new CustomEvent('change', { detail: { urls } })),
    });
    this.name = config.name;
    this.config = config;
    this.closed = closed;
    this.connection = connection;
    this.ready = connection.ready;
    this.#parts = parts;

    // A server and a dedicated worker have no document.
    if (globalThis.document) {
      // No message reaches a page while it is in the back/forward cache.
      addEventListener('pageshow', ({ persisted }) => persisted && connection.resync(), {
        signal: closed,
      });
      addEventListener(
        'pagehide',
        ({ persisted }) => persisted && this.plainImages?.hideWatched(),
        {
          signal: closed,
        },
      );
      const onMissed = (urls: string[]): void => void this.#catchUpWith(urls);
      this.shown = connection.supportsWorkers ? new ShownImages(onMissed, closed) : undefined;
      this.plainImages = new PlainImages(connection, {
        shown: this.shown,
        reachesWorker: () => this.#isControlled && !this.services?.isBypassed,
        freshUrl: (url) => freshUrl(this, url),
      });
    }
    if (parts.Services) this.#start(parts.Services);
  }

  get partitionSignal(): AbortSignal {
    return this.connection.partitionSignal;
  }

  async prefetch(
    urls: Iterable<string | URL>,
    options: ControlPrefetchOptions = {},
  ): Promise<PrefetchResult> {
    checkRequestOptions(options, prefetchRules);
    const signal = this.untilClosed(options.signal);
    // What the app does while the services load comes after this call.
    const [list, asked] = [isList(urls) ? [...urls] : urls, this.connection.snapshot()];
    const { prefetcher, fetcher } = this.services ?? (await abortable(this.loadServices(), signal));
    const store: StoreImage = (request, job) => fetcher.store(request, job, asked);
    return prefetcher.run(list, { ...options, signal }, store, asked);
  }

  pins(): Promise<PinSet[]> {
    return this.connection.callInOrder('pins', {});
  }

  async unpin(name: string, list?: Iterable<string | URL>): Promise<boolean> {
    check('name', name, aName);
    const urls = list === undefined ? undefined : parseList(list).filter(isHttp);
    const { connection } = this;
    const { partition } = connection.localSnapshot();
    connection.journal.unpin(name, urls);
    return connection.callInOrder('unpin', { name, urls, partition });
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
    return named.urls?.length !== 0 && this.connection.changeInWorker('invalidate', () => named);
  }

  async put(
    url: string | URL,
    image: Blob | BufferSource,
    options: PutOptions = {},
  ): Promise<void> {
    const { connection } = this;
    const { partition } = connection.localSnapshot();
    const args = { ...parsePut(url, image, options), partition };
    await connection.changeInWorker('put', () => ({
      ...args,
      isSure: partition !== undefined && connection.isUserNamed,
    }));
  }

  async explain(url: string | URL): Promise<Explanation> {
    const absolute = absoluteUrl(url);
    return (await this.loadServices()).explain(absolute);
  }

  async clear(options: ClearOptions = {}): Promise<boolean> {
    checkFields('options', options, { partition: aPartition, pinned: aBoolean });
    const { partition, pinned = true } = options;
    return this.connection.change({ reason: 'clear', partition, pinned: pinned && undefined });
  }

  async setPartition(partition: Partition): Promise<void> {
    check('The partition', partition, aPartition);
    await this.connection.change({ reason: 'partition', partition });
  }

  async getPartition(): Promise<Partition> {
    const { connection } = this;
    connection.checkOpen();
    const { partition } = connection.localSnapshot();
    if (partition !== undefined) return partition;
    const known = (await connection.snapshot()).partition;
    if (known !== undefined) return known;
    if (connection.mode !== 'worker') return connection.assumeNobody();
    // The worker could not say as the page began.
    const hello = await connection.hello();
    if (hello?.partition !== undefined) return hello.partition;
    throw new ImageCacheError('quota', 'Storage is unavailable, and with it who is signed in.');
  }

  /** @internal */
  confirmPartition(): Promise<Partition | undefined> {
    return this.connection.confirmPartition();
  }

  /** @internal */
  scope(): Promise<string | undefined> {
    return this.connection.scope();
  }

  async status(url: string | URL, options: RequestOptions = {}): Promise<DiskStatus> {
    checkRequestOptions(options);
    return this.statusOf(requestFor(absoluteUrl(url), options));
  }

  /** @internal */
  async statusOf(request: FetchRequest): Promise<DiskStatus> {
    const { connection } = this;
    const disk = isHttp(request.url) ? await connection.callInOrder('status', request) : undefined;
    const { stored = false, original = false, pinned = false, pending = false } = disk ?? {};
    const isFetching = !!this.services?.fetcher.isFetching(request);
    return { ...disk, stored, original, pinned, pending: pending || isFetching };
  }

  watchStatus(url: string | URL, listener: (status: DiskStatus) => void): () => void {
    check('The listener', listener, aFunction);
    this.connection.checkOpen();
    const absolute = absoluteUrl(url);
    const stopping = new AbortController();
    this.loadServices().catch((error) => this.reportError(error));
    void this.#whenServices().then(({ statusWatchers }) => {
      statusWatchers.add(absolute, listener, stopping.signal);
    });
    return () => stopping.abort();
  }

  refreshImages(root: ParentNode = globalThis.document): () => void {
    const stopping = new AbortController();
    // A server has no images to reload.
    if (globalThis.document) {
      check('root', root, aParent);
      this.watch(imageRefresher(root, this.connection, this), stopping.signal);
    }
    return () => stopping.abort();
  }

  async stats(options: { partition?: Partition } = {}): Promise<ControlStats> {
    checkFields('options', options, { partition: aPartition });
    const disk = await this.connection.callInOrder('stats', { partition: options.partition });
    const loads = await this.services?.fetcher.scheduler.stats();
    return { disk, loads: loads ?? { active: 0, queued: 0 } };
  }

  async setLimits(limits: { disk?: Partial<Limits> }): Promise<void> {
    checkFields('limits', limits, { disk: anObject });
    if (!limits.disk) return;
    checkFields('limits.disk', limits.disk, limitRules);
    // A copy, as a proxy such as Vue's state cannot be cloned.
    const disk = { ...limits.disk };
    await this.connection.callInOrder('setLimits', disk);
    if (this.connection.mode === 'direct') this.connection.journal.addLimits(disk);
  }

  imageUrl(src: string, size: UrlSize): string {
    // First, so that a bad size is an error with or without a worker.
    const sized = imageUrl(src, size);
    return this.#isControlled && this.connection.mode !== 'direct' ? sized : src;
  }

  freshUrl(url: string | URL): string {
    const absolute = absoluteUrl(url);
    return this.#changeCount === 0 ? absolute : `${absolute}#${this.#changeCount}`;
  }

  close(): void {
    this.#closer.abort();
  }

  /** @internal */
  async loadServices(): Promise<Services> {
    return this.services ?? this.#start(await this.#parts.importServices());
  }

  /** @internal A signal that aborts when the app's does, or when this control is closed. */
  untilClosed(signal: AbortSignal | undefined): AbortSignal {
    // Always a new one. Adding a listener takes as long as there are listeners already.
    return AbortSignal.any(signal ? [signal, this.closed] : [this.closed]);
  }

  /** @internal */
  reportError(error: ImageCacheError): void {
    this.dispatchEvent(new CustomEvent('error', { detail: error }));
  }

  /** @internal */
  watch(watcher: Watcher, signal: AbortSignal): void {
    this.plainImages?.watchers.add(watcher);
    signal.addEventListener('abort', () => this.plainImages?.watchers.delete(watcher));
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
    await this.plainImages?.flush();
    const event = eventFor(change);
    if (event) this.dispatchEvent(event);
  }

  async #receive({ task, recall, referrerPolicy, url, progress, error }: Report): Promise<void> {
    if (url && progress) this.reportProgress(url, progress);
    if (url && error) this.reportError(unpackError(error));
    if (referrerPolicy !== undefined) this.services?.notePolicy(referrerPolicy);
    if (task) {
      await perform(task, this.connection, {
        confirm: async () => void (await this.connection.announcements),
        measure: async ({ url }) => (await this.loadServices()).measure(url),
        shrink: this.#parts.shrink,
        visible: async () => awaitedInViewport(),
      });
    }
    if (recall && (await this.plainImages?.revoke(recall))) noteRevocation(this.name, recall.at);
  }

  #start(Class: typeof Services): Services {
    this.services ??= new Class(this);
    this.#hasServices.open();
    return this.services;
  }

  /** Unlike `loadServices`, it waits for someone else to load them. */
  async #whenServices(): Promise<Services> {
    await this.#hasServices.whenOpen();
    return this.services as Services;
  }

  async #catchUpWith(missed: string[]): Promise<void> {
    // A turn later, so that an app which signs its user in as it starts has done so.
    await Promise.resolve();
    const asked = this.connection.snapshot();
    await (await this.#whenServices()).catchUpWith(missed, asked);
  }
}
