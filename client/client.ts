import type { Job } from '../common/async/shared-work.js';
import { asImageCacheError } from '../common/errors.js';
import type {
  DiskStats,
  DiskStatus,
  Limits,
  Partition,
  Progress,
} from '../common/messages/protocol.js';
import { aBoolean, anObject, checkFields, limitRules } from '../common/validate.js';
import { bundledParts } from './control/bundled.js';
import { Control } from './control/control.js';
import type { Fetcher } from './control/fetcher.js';
import { backgroundJob } from './control/jobs.js';
import { checkRequestOptions, prefetchRules, type RequestOptions } from './control/options.js';
import type { Prefetcher, PrefetchResult } from './control/prefetch.js';
import { callSafely, steadily } from './control/progress.js';
import type { Services } from './control/services.js';
import { type Frame, framesOf } from './decode/frames.js';
import { type ImageInfo, probe } from './decode/probe.js';
import { Direct } from './link/direct.js';
import { URGENCY } from './link/request.js';
import { ByteReader } from './load/bytes.js';
import type { DecodedImage } from './load/image.js';
import { Loader } from './load/loader.js';
import { type LoadOptions, sizeRules } from './load/options.js';
import { type PrefetchOptions, storeAndDecode } from './load/prefetch.js';
import { type LoadRequest, loadRequestFor } from './load/request.js';
import type { ImageSource } from './load/sources.js';
import type { ImageHandle } from './memory/handle.js';
import { Memory, type MemoryStats } from './memory/memory.js';
import { trimWhenUnseen } from './memory/page-life.js';
import { type ClientConfig, type ClientOptions, configureClient } from './options.js';

export interface ImageStatus extends DiskStatus {
  /** Being queued, downloaded or decoded. */
  pending: boolean;
  /** In memory, at any size. */
  decoded: boolean;
  /** A handle to it is out. */
  live: boolean;
}

export interface Stats {
  disk: DiskStats;
  memory: MemoryStats;
  /** This client's downloads. */
  loads: { active: number; queued: number };
}

const KEEP_NOTHING = { memory: false, original: false, rendition: false };

/** A page's way into the cache: a control, and pixels. Create one with `createImageClient`. */
export class ImageClient extends Control {
  /** The `debug` option. */
  readonly debug: boolean;
  readonly #config: ClientConfig;
  readonly #fetcher: Fetcher;
  readonly #prefetcher: Prefetcher;
  readonly #memory: Memory<DecodedImage>;
  readonly #bytes: ByteReader;
  readonly #loader: Loader;

  constructor(options: ClientOptions) {
    const config = configureClient(options);
    super(config, {
      ...bundledParts(config),
      createDirect: (log, names) => new Direct(log, names),
    });
    const { connection, closed } = this;
    const { fetcher, prefetcher } = this.services as Services;
    this.debug = config.debug;
    this.#config = config;
    this.#fetcher = fetcher;
    this.#prefetcher = prefetcher;
    this.#memory = new Memory(config, config.maxIdleSeconds);
    this.#bytes = new ByteReader(connection, fetcher);
    this.#loader = new Loader(
      this.#memory,
      this.#bytes,
      { connection, fetcher, closed },
      config.maxPixels,
    );

    this.connection.addInvalidator((change) => this.#loader.invalidate(change));
    if (globalThis.document) trimWhenUnseen(() => this.trim(), this.closed);
  }

  /**
   * How often another user has signed in since this client was created. Headers that were made at
   * a lower count are an earlier user's, so do not store what they fetch.
   */
  get partitionChanges(): number {
    return this.connection.partitionChanges;
  }

  /** @internal */
  get hasPartition(): boolean {
    return !!this.connection.localSnapshot().partition;
  }

  /** Gives an image's pixels, from the nearest tier that has them. Release the handle when done. */
  load(source: ImageSource, options: LoadOptions = {}): Promise<ImageHandle> {
    return this.#run(
      source,
      options,
      (request, job) => this.#loader.load(request, job),
      (handle) => handle.release(),
    );
  }

  /** Like `load`, but at once and from memory only. */
  peek(source: ImageSource, options: LoadOptions = {}): ImageHandle | undefined {
    return this.#loader.peek(this.#requestFor(source, options));
  }

  /**
   * Whatever size of the image is in memory or quick to read from disk, to show while a `load` is
   * under way. It asks no server, and gives `undefined` rather than fail.
   */
  async preview(source: ImageSource, options: LoadOptions = {}): Promise<ImageHandle | undefined> {
    const request = this.#requestFor(source, options);
    const job = backgroundJob(this.untilClosed(options.signal));
    return (
      this.#loader.peekPreview(request) ??
      this.#loader
        .loadPreview(request, { ...job, urgency: () => URGENCY.high })
        .catch(() => undefined)
    );
  }

  /** Like `preview`, but at once and from memory only. */
  peekPreview(source: ImageSource, options: LoadOptions = {}): ImageHandle | undefined {
    return this.#loader.peekPreview(this.#requestFor(source, options));
  }

  /** Whether this client is queueing, downloading or decoding the image, at any size. */
  isLoading(source: ImageSource, options: LoadOptions = {}): boolean {
    const request = this.#requestFor(source, options);
    return this.#loader.isLoading(request) || this.#fetcher.isFetching(request.fetch);
  }

  /** Gives the encoded bytes, with no decode. */
  blob(source: ImageSource, options: RequestOptions = {}): Promise<Blob> {
    return this.#run(source, options, async (request, job) => {
      const { bytes, type } = await this.#bytes.readOriginal(request, job);
      return new Blob([bytes], { type });
    });
  }

  /** Gives an image's size, type and whether it moves, with no pixel decode. */
  probe(source: ImageSource, options: RequestOptions = {}): Promise<ImageInfo> {
    return this.#run(source, options, async (request, job) => {
      const { bytes } = await this.#bytes.readOriginal(request, job);
      return probe(bytes, { url: request.source.url, maxPixels: this.#config.maxPixels });
    });
  }

  /** Gives an animation's frames, as often as it loops. Each is closed when you ask for the next. */
  async *frames(source: ImageSource, options: LoadOptions = {}): AsyncGenerator<Frame, void> {
    const frames = await this.#run(source, options, async (request, job) => {
      const { bytes } = await this.#bytes.readOriginal(request, job);
      const context = { ...job, url: request.source.url, maxPixels: this.#config.maxPixels };
      return framesOf(bytes, request.box, context);
    });
    try {
      yield* frames;
    } catch (error) {
      throw this.#failure(error, this.untilClosed(options.signal));
    }
  }

  /** Stores images for later, at low priority. One that fails does not stop the rest. */
  override async prefetch(
    urls: Iterable<string | URL>,
    options: PrefetchOptions = {},
  ): Promise<PrefetchResult> {
    checkRequestOptions(options, { ...sizeRules, ...prefetchRules, decode: aBoolean });
    const signal = this.untilClosed(options.signal);
    const store = storeAndDecode(this.#loader, this.#fetcher, options);
    return this.#prefetcher.run(urls, { ...options, signal }, store);
  }

  /** Where an image is, for these headers and the current partition. */
  override async status(source: ImageSource, options: LoadOptions = {}): Promise<ImageStatus> {
    const request = this.#requestFor(source, options);
    const disk = await this.statusOf(request.fetch);
    const sizes = this.#loader.sizesOf(request);
    return {
      ...disk,
      pending: disk.pending || this.#loader.isLoading(request),
      decoded: sizes.length > 0,
      live: sizes.some(({ holders }) => holders > 0),
    };
  }

  override async stats(options?: { partition?: Partition }): Promise<Stats> {
    const { disk, loads } = await super.stats(options);
    return { disk, memory: this.#memory.stats(), loads };
  }

  /** Lowering a limit evicts at once, and 0 turns the tier off. Disk limits are remembered. */
  override async setLimits(limits: {
    memory?: Partial<Limits>;
    disk?: Partial<Limits>;
  }): Promise<void> {
    checkFields('limits', limits, { memory: anObject, disk: anObject });
    const { memory, disk } = limits;
    // Both are checked before either is set.
    checkFields('limits.memory', memory ?? {}, limitRules);
    checkFields('limits.disk', disk ?? {}, limitRules);
    if (memory) this.#memory.setLimits(memory);
    await super.setLimits({ disk });
  }

  /** Drops all pixels that nobody holds. */
  trim(): void {
    this.#memory.trim();
  }

  /** Aborts this client's work and frees its memory. Handles stay valid until released. */
  override close(): void {
    super.close();
    this.#loader.invalidate({ reason: 'clear' });
  }

  #requestFor(source: ImageSource, options: LoadOptions): LoadRequest {
    checkRequestOptions(options, sizeRules);
    return loadRequestFor(source, options, this.#config.loaders);
  }

  /**
   * What every call that loads has in common: checks, abort, progress, and the `error` event. If
   * another user signs in meanwhile, the result is dropped and the image is asked for as that user's.
   */
  async #run<T>(
    source: ImageSource,
    options: LoadOptions,
    task: (request: LoadRequest, job: Job<Progress>) => Promise<T>,
    drop?: (result: T) => void,
  ): Promise<T> {
    const { connection } = this;
    connection.checkOpen();
    let signal: AbortSignal | undefined;
    try {
      let request = this.#requestFor(source, options);
      signal = this.untilClosed(options.signal);
      signal.throwIfAborted();
      const urgency = (): number => URGENCY[options.priority ?? 'auto'];
      const onProgress = steadily((progress) => callSafely(options.onProgress, progress));
      for (;;) {
        const asked = connection.localSnapshot();
        const result = await task(request, { signal, urgency, onProgress });
        if (request.source.read || !connection.hasSignedInSince(asked)) return result;
        drop?.(result);
        // Its headers may hold the last user's token.
        if (options.headers)
          request = this.#requestFor(source, { ...options, store: KEEP_NOTHING });
      }
    } catch (error) {
      throw this.#failure(error, signal);
    }
  }

  /** An abort is the app's own doing, so it is passed on as it is and fires no event. */
  #failure(thrown: unknown, signal: AbortSignal | undefined): unknown {
    if (signal?.aborted) return signal.reason;
    const error = asImageCacheError(thrown);
    this.reportError(error);
    return error;
  }
}
