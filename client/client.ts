import { abortable } from '../common/async/time.js';
import { asImageCacheError, ImageCacheError } from '../common/errors.js';
import { isHttp } from '../common/http/url.js';
import type { UrlSize } from '../common/image/sized-url.js';
import {
  type Args,
  type DiskStatus,
  type Explanation,
  type Limits,
  type Op,
  type Partition,
  type PinSet,
  type Result,
  type StoredImage,
  URGENCY,
} from '../common/messages/protocol.js';
import {
  aBoolean,
  aFunction,
  aName,
  anObject,
  aPartition,
  aUrlList,
  check,
  checkFields,
  limitRules,
  withDefaults,
} from '../common/validate.js';
import { imageUrl } from '../url/index.js';
import type { LoadCall, MemoryTier } from './context.js';
import type { Frame } from './decode/frames.js';
import type { ImageHandle } from './decode/handle.js';
import type { ImageInfo } from './decode/info.js';
import { ClientEvents } from './events.js';
import type { Connection } from './link/connection.js';
import type { WorkerSource } from './link/registration.js';
import type { Mode } from './link/transport.js';
import {
  type ImageSource,
  type LoadOptions,
  parseLoad,
  parseOptions,
  type RequestOptions,
} from './load-request.js';
import type { PrefetchOptions, PrefetchResult } from './manage/prefetch.js';
import type { EntriesOptions, ImageStatus, Stats } from './manage/queries.js';
import { oncePer } from './once.js';
import { CLIENT_DEFAULTS, type ClientConfig, type ClientOptions } from './options.js';
import type { Page } from './page/page.js';
import type { Part } from './part.js';
import { parts } from './parts.js';
import { callSafely, steadily } from './progress.js';
import { type PutOptions, parsePut } from './put.js';
import { type EvictSelection, parseList, parseSelection } from './selection.js';
import { pageFor } from './start.js';
import { absoluteUrl, resolveUrl } from './urls.js';

export interface ClearOptions {
  /** Only this user's images. Default: everyone's. */
  partition?: Partition;
  /** With false, what is pinned stays. */
  pinned?: boolean;
}

/**
 * A page's way into the cache. What changes the cache is here, and all else is in parts that load at
 * their first use.
 */
export class ImageClient extends ClientEvents {
  /** Whether the worker answers. Calls need not wait for it. */
  readonly ready: Promise<Mode>;
  /** The `name` option. */
  readonly name: string;
  /** The `debug` option. */
  readonly debug: boolean;
  /** @internal */
  readonly config: ClientConfig;
  /** @internal */
  readonly page: Page;
  /** @internal */
  readonly closed: AbortSignal;
  /** @internal */
  loader: MemoryTier | undefined;
  readonly #closer = new AbortController();
  readonly #ownSignal = oncePer((signal: AbortSignal) => this.untilClosed(signal));

  /** @internal */
  constructor(options: ClientOptions & WorkerSource) {
    super();
    this.config = withDefaults(CLIENT_DEFAULTS, options);
    this.name = this.config.name;
    this.debug = this.config.debug;
    this.closed = this.#closer.signal;
    this.page = pageFor(this.config);
    this.page.addClient(this, this.closed);
    const { transport } = this.page.connection;
    this.ready = transport.ready.then(() => transport.mode as Mode);
    if (this.debug && globalThis.document)
      this.#untilStopped((manage, stopped) => manage.flagOversizedImages(stopped));
  }

  /** Aborts the moment that the user changes, or on `close`. Each user has a new one. */
  get partitionSignal(): AbortSignal {
    return this.#ownSignal(this.page.connection.user.signal);
  }

  /**
   * How often another user has signed in while this page was open. Headers that were made at a lower
   * count are an earlier user's, so do not store what they fetch.
   */
  get partitionChanges(): number {
    return this.page.connection.user.changes;
  }

  /** Says who is signed in, for every tab. `null` is nobody. Call it as each page starts. */
  async setPartition(partition: Partition): Promise<void> {
    check('The partition', partition, aPartition);
    await this.#connection.change({ reason: 'partition', partition });
  }

  /** Who is signed in, as last known. It asks no server. */
  async getPartition(): Promise<Partition> {
    return this.#connection.getPartition();
  }

  /**
   * Removes images in every form, from every tab, and gives whether anything went. One URL is
   * removed for every user; a list or a prefix only from the current partition.
   */
  async evict(images: string | URL | EvictSelection): Promise<boolean> {
    const named = this.#named(images);
    return named.urls?.length !== 0 && this.#connection.change({ reason: 'evict', ...named });
  }

  /** Removes every image, or those of one partition. Gives whether anything went. */
  async clear(options: ClearOptions = {}): Promise<boolean> {
    checkFields('options', options, { partition: aPartition, pinned: aBoolean });
    const { partition, pinned = true } = options;
    return this.#connection.change({ reason: 'clear', partition, pinned: pinned && undefined });
  }

  /**
   * Marks images as changed, so that their next view asks the server. They keep their pins and still
   * show offline. It takes what `evict` takes, and gives whether any of them is stored.
   */
  async invalidate(images: string | URL | EvictSelection): Promise<boolean> {
    const named = this.#named(images);
    const { url, urls = url === undefined ? [] : [url] } = named;
    if (!urls.every(isHttp)) throw new ImageCacheError('invalid', 'Each URL must be http(s).');
    return named.urls?.length !== 0 && this.#connection.changeInWorker('invalidate', named);
  }

  /**
   * Stores your own image under a URL, for the current user, in place of every size of the old one.
   * No server is asked for it until you invalidate, evict or reload it.
   */
  async put(
    url: string | URL,
    image: Blob | BufferSource,
    options: PutOptions = {},
  ): Promise<void> {
    const { partition, isNamed, isSigningIn } = this.#connection.user;
    const args = { ...parsePut(url, image, options), partition, isSure: isNamed || isSigningIn };
    await this.#connection.changeInWorker('put', args);
  }

  /** Stores images for later, at low priority. One that fails does not stop the rest. */
  async prefetch(
    urls: Iterable<string | URL>,
    options: PrefetchOptions = {},
  ): Promise<PrefetchResult> {
    const request = parseOptions(options, { pin: aName, persist: aBoolean, decode: aBoolean });
    check('urls', urls, aUrlList);
    const resolved = new Map(Array.from(urls, (url) => [String(url), resolveUrl(String(url))]));
    const signal = this.untilClosed(options.signal);
    const call = { ...options, request, signal, asked: this.#connection.snapshot() };
    return this.#with(parts.manage, ({ prefetch }) => prefetch(this, resolved, call), signal);
  }

  /** The current partition's pinned sets. */
  async pins(): Promise<PinSet[]> {
    return (await this.#connection.callInOrder('pins', {})) ?? [];
  }

  /** Lets a set's images, or only `urls`, be evicted like any other. Gives whether it held any. */
  async unpin(name: string, urls?: Iterable<string | URL>): Promise<boolean> {
    check('name', name, aName);
    const { partition } = this.#connection.user;
    const args = {
      name,
      urls: urls === undefined ? urls : parseList(urls).filter(isHttp),
      partition,
    };
    return !!(await this.#connection.callInOrder('unpin', args));
  }

  /** Lists the current partition's images. They are read in pages, as you iterate. */
  async *entries(options: EntriesOptions = {}): AsyncGenerator<StoredImage, void> {
    const asked = this.#connection.snapshot();
    yield* await this.#with(parts.manage, ({ entries }) => entries(this, options, asked));
  }

  /** Where an image is, for these headers and the current partition. */
  async status(source: ImageSource, options: LoadOptions = {}): Promise<ImageStatus> {
    const request = parseLoad(source, options);
    return this.#with(parts.manage, ({ status }) => status(this, request));
  }

  /** Calls the listener with an image's status, now and at each change. Gives a function that stops. */
  watchStatus(url: string | URL, listener: (status: DiskStatus) => void): () => void {
    check('The listener', listener, aFunction);
    const absolute = absoluteUrl(url);
    return this.#untilStopped((manage, stopped) =>
      manage.watchersOf(this).add(absolute, listener, stopped),
    );
  }

  /** Whether a plain `<img>` of this URL would show offline, and if not, why. It asks no server. */
  async explain(url: string | URL): Promise<Explanation> {
    const absolute = absoluteUrl(url);
    return this.#with(parts.manage, ({ explain }) => explain(this.page, absolute));
  }

  /** With a partition, the disk's bytes and entries are that user's alone. */
  stats(options: { partition?: Partition } = {}): Promise<Stats> {
    return this.#with(parts.manage, ({ stats }) => stats(this, options));
  }

  /** Lowering a limit evicts at once, and 0 turns the tier off. Disk limits are remembered. */
  async setLimits(limits: { memory?: Partial<Limits>; disk?: Partial<Limits> }): Promise<void> {
    checkFields('limits', limits, { memory: anObject, disk: anObject });
    const { memory = {}, disk } = limits;
    checkFields('limits.memory', memory, limitRules);
    checkFields('limits.disk', disk ?? {}, limitRules);
    Object.assign(this.config, withDefaults(this.config, memory));
    this.loader?.memory.setLimits(this.config);
    // A copy, as a proxy such as Vue's state cannot be cloned.
    if (disk) await this.#connection.setLimits({ ...disk });
  }

  /**
   * From now on, reloads each plain `<img>` in `root` whose picture is evicted, updated or the last
   * user's. Gives a function that stops.
   */
  refreshImages(root: ParentNode = globalThis.document): () => void {
    // A server has no images to reload.
    if (!globalThis.document) return () => {};
    const isParent = (): boolean => aFunction[1](root?.querySelectorAll);
    check('root', root, ['a document, an element or a shadow root', isParent]);
    const since = this.#connection.localSnapshot();
    return this.#untilStopped((manage, stopped) =>
      manage.refreshImages(this, root, since, stopped),
    );
  }

  /**
   * The sized URL of an image, or `src` unchanged while no worker would resize it. So the server
   * never sees the size's parameters, which would break a signed URL.
   */
  imageUrl(src: string, size: UrlSize): string {
    // First, so that a bad size is an error with or without a worker.
    const sized = imageUrl(src, size);
    const { isControlled, connection } = this.page;
    return isControlled && connection.transport.mode !== 'direct' ? sized : src;
  }

  /**
   * The URL with a fragment that is new after each `evict` and `update` event. Firefox reuses a
   * plain `<img>`'s picture for as long as the document lives, unless the fragment differs.
   */
  freshUrl(url: string | URL): string {
    return this.page.freshUrl(url);
  }

  /** Gives the image's file. With a size, it is a smaller one, as a sized URL would give. */
  blob(source: ImageSource, options: LoadOptions = {}): Promise<Blob> {
    return this.run(source, options, (call) =>
      this.#with(parts.bytes, ({ blob }) => blob(call), call.signal),
    );
  }

  /** Gives an image's pixels, from the nearest tier that has them. Release the handle when done. */
  load(source: ImageSource, options: LoadOptions = {}): Promise<ImageHandle> {
    return this.run(source, options, (call) =>
      this.#with(parts.decode, ({ load }) => load(call), call.signal),
    );
  }

  /** Like `load`, but at once and from memory only. */
  peek(source: ImageSource, options: LoadOptions = {}): ImageHandle | undefined {
    const request = parseLoad(source, options);
    return parts.decode.module?.peek(this, request);
  }

  /**
   * Whatever size of the image is in memory or quick to read from disk, to show while a `load` is
   * under way. It asks no server, and gives `undefined` rather than fail.
   */
  async preview(source: ImageSource, options: LoadOptions = {}): Promise<ImageHandle | undefined> {
    const call = this.callFor(source, options);
    return this.#with(parts.decode, ({ preview }) => preview(call)).catch(() => undefined);
  }

  /** Like `preview`, but at once and from memory only. */
  peekPreview(source: ImageSource, options: LoadOptions = {}): ImageHandle | undefined {
    const request = parseLoad(source, options);
    return parts.decode.module?.peekPreview(this, request);
  }

  /** Gives an image's size, type and whether it moves, with no pixel decode. */
  probe(source: ImageSource, options: RequestOptions = {}): Promise<ImageInfo> {
    return this.run(source, options, (call) =>
      this.#with(parts.decode, ({ probe }) => probe(call), call.signal),
    );
  }

  /** Gives an animation's frames, as often as it loops. Each is closed when you ask for the next. */
  async *frames(source: ImageSource, options: LoadOptions = {}): AsyncGenerator<Frame, void> {
    yield* await this.run(source, options, (call) =>
      this.#with(parts.decode, ({ frames }) => frames(call), call.signal),
    );
  }

  /** Drops all pixels that nobody holds. */
  trim(): void {
    this.loader?.memory.trim();
  }

  /** Aborts this client's work, ends its events and frees its memory. Handles stay valid. */
  close(): void {
    this.#closer.abort();
  }

  /** @internal See `Connection.confirmPartition`. The event `named` tells when to ask again. */
  async confirmPartition(): Promise<Partition | undefined> {
    return this.page.connection.confirmPartition();
  }

  /** @internal For albums and the outbox. */
  async call<O extends Op>(op: O, args: Args<O>): Promise<Result<O> | undefined> {
    return this.#connection.callInOrder(op, args);
  }

  /** @internal */
  get maxImageBytes(): number | undefined {
    return this.page.connection.worker.maxImageBytes;
  }

  /** @internal That of the page's worker, if it is known. */
  scope(): Promise<string | undefined> {
    return this.page.connection.transport.scope();
  }

  /** @internal */
  callFor(source: ImageSource, options: LoadOptions): LoadCall {
    const request = parseLoad(source, options);
    const { signal, priority = 'auto', onProgress } = options;
    return {
      client: this,
      request,
      calledAt: this.page.connection.localSnapshot(),
      signal: this.untilClosed(signal),
      urgency: () => URGENCY[priority],
      onProgress: steadily((progress) => callSafely(onProgress, progress)),
    };
  }

  /** @internal What the calls that load have in common: checks, abort, and the `error` event. */
  async run<T>(
    source: ImageSource,
    options: LoadOptions,
    task: (call: LoadCall) => Promise<T>,
  ): Promise<T> {
    this.#checkOpen();
    let call: LoadCall | undefined;
    try {
      call = this.callFor(source, options);
      call.signal.throwIfAborted();
      return await task(call);
    } catch (error) {
      throw this.failure(error, call?.signal);
    }
  }

  /** @internal An abort is the app's own doing, so it is passed on as it is and fires no event. */
  failure(thrown: unknown, signal?: AbortSignal): unknown {
    if (signal?.aborted) return signal.reason;
    const detail = asImageCacheError(thrown);
    this.dispatchEvent(new CustomEvent('error', { detail }));
    return detail;
  }

  /** @internal A signal that aborts when the app's does, or when this client is closed. */
  untilClosed(signal: AbortSignal | undefined): AbortSignal {
    // Always a new one. Adding a listener takes as long as there are listeners already.
    return AbortSignal.any(signal ? [signal, this.closed] : [this.closed]);
  }

  get #connection(): Connection {
    this.#checkOpen();
    return this.page.connection;
  }

  #checkOpen(): void {
    if (this.closed.aborted) throw new ImageCacheError('invalid', 'This client is closed.');
  }

  /** One URL is meant for every user, and a list or a prefix for the current one. */
  #named(images: string | URL | EvictSelection): Args<'invalidate'> {
    if (typeof images !== 'object' || images === null || images instanceof URL) {
      return { url: absoluteUrl(images) };
    }
    return { ...parseSelection(images), partition: this.#connection.user.partition };
  }

  /** Once the part is there, nothing is awaited, so calls keep their order. */
  async #with<Module, T>(
    part: Part<Module>,
    use: (module: Module) => T | Promise<T>,
    signal = this.closed,
  ): Promise<T> {
    this.#checkOpen();
    return use(part.module ?? (await abortable(part.load(), signal)));
  }

  /** Starts work that lasts, as soon as its code can be had. Gives the function that stops it. */
  #untilStopped(start: (manage: Manage, stopped: AbortSignal) => void): () => void {
    this.#checkOpen();
    const stopping = new AbortController();
    const stopped = this.untilClosed(stopping.signal);
    parts.manage.load().catch((error) => this.failure(error));
    void parts.manage.whenLoaded().then((manage) => stopped.aborted || start(manage, stopped));
    return () => stopping.abort();
  }
}

type Manage = NonNullable<typeof parts.manage.module>;
