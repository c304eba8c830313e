import { type Job, SharedWork } from '../../common/async/shared-work.js';
import {
  type Change,
  concerns,
  isFromServer,
  namesIn,
  originalUrl,
} from '../../common/changes/change.js';
import { area } from '../../common/image/fit.js';
import type { Progress } from '../../common/messages/protocol.js';
import type { Fetcher } from '../control/fetcher.js';
import { InFlight } from '../control/in-flight.js';
import { decode } from '../decode/decode.js';
import { formatOf } from '../decode/probe.js';
import type { Connection } from '../link/connection.js';
import { handleFor, type ImageHandle } from '../memory/handle.js';
import type { Memory, MemoryEntry } from '../memory/memory.js';
import type { ByteReader, EncodedImage } from './bytes.js';
import { type DecodedImage, decodedImage } from './image.js';
import { renditionPolicy, storeRenditions } from './renditions.js';
import { type LoadRequest, pendingKey } from './request.js';
import { revalidate } from './revalidate.js';

interface WorkerAccess {
  connection: Connection;
  fetcher: Fetcher;
  closed: AbortSignal;
}

/** Turns a source into a bitmap. `load` shows the whole way. */
export class Loader {
  readonly #inFlight = new InFlight();
  readonly #pending = new SharedWork<MemoryEntry<DecodedImage>, Progress>({
    share: (entry) => this.memory.share(entry),
    release: (entry) => this.memory.release(entry),
  });

  constructor(
    private readonly memory: Memory<DecodedImage>,
    private readonly bytes: ByteReader,
    private readonly control: WorkerAccess,
    private readonly maxPixels: number,
  ) {}

  async load(request: LoadRequest, subscriber: Job<Progress>): Promise<ImageHandle> {
    // Memory. A hit is given at once, and revalidated behind if it is stale.
    if (!request.prefetch) {
      const hit = this.peek(request);
      if (hit) return hit;
      this.memory.countMiss();
    }

    // All who want this bitmap share the rest, which is aborted when the last of them leaves.
    const entry = await this.#share(request, subscriber, async (job) => {
      // Bytes: a rendition or the original, from disk or from the network.
      let encoded = await this.bytes.readForBox(request, job);

      // Decode. Bytes that were damaged on disk are dropped, and got once more.
      const decoded = await this.#decode(request, encoded, job).catch(async (error) => {
        job.signal.throwIfAborted();
        if (!(await this.bytes.discardIfDamaged(encoded, error))) throw error;
        encoded = await this.bytes.readForBox(request, job);
        return this.#decode(request, encoded, job);
      });

      // Keep: renditions on disk for the next visit, and the bitmap in memory for the next load.
      // An eviction may have overtaken this load. Its subscribers then still get the pixels,
      // marked as outdated, and no later load does.
      const renditionsStored = storeRenditions(this.control.connection, encoded, decoded);
      const image = decodedImage(request, encoded, decoded, renditionsStored);
      return this.memory.add(request.bitmapKey, image, {
        keep: request.store.memory && encoded.mayKeep && !job.signal.aborted,
        outdated: encoded.isOutdated(),
      });
    });
    request.prefetch?.waitUntil(entry.value.renditionsStored);
    return handleFor(this.memory, entry, entry.value.from);
  }

  peek(request: LoadRequest): ImageHandle | undefined {
    if (request.fetch.cache === 'reload') return undefined;
    const entry = this.memory.take(request.bitmapKey);
    if (!entry) return undefined;
    void this.#revalidate(request, entry);
    return handleFor(this.memory, entry, 'memory');
  }

  /** Every size of the image that is in memory. */
  sizesOf({ fetch, imageKey }: LoadRequest): MemoryEntry<DecodedImage>[] {
    return this.memory.select((image) => image.imageKey === imageKey, [originalUrl(fetch.url)]);
  }

  /** The largest size in memory, whatever the request's box. */
  peekPreview(request: LoadRequest): ImageHandle | undefined {
    const largestFirst = this.sizesOf(request)
      .filter(({ value }) => value.url === request.fetch.url && !value.noStore)
      .sort((a, b) => area(b.value.pixels) - area(a.value.pixels));
    const entry = largestFirst[0] && this.memory.take(largestFirst[0].key);
    return entry && handleFor(this.memory, entry, 'memory');
  }

  /** A small stored form, at its own size. It is not kept, since no load would ask for it. */
  async loadPreview(request: LoadRequest, job: Job<Progress>): Promise<ImageHandle | undefined> {
    const encoded = await this.bytes.readPreview(request);
    if (!encoded) return undefined;
    const { size } = formatOf(encoded.bytes, request.source.url);
    const box = encoded.natural ? { width: size?.width } : request.box;
    const store = { ...request.store, rendition: false };
    const decoded = await this.#decode({ ...request, box, store }, encoded, job);
    const image = decodedImage(request, encoded, decoded, Promise.resolve());
    const entry = this.memory.add(request.bitmapKey, image, {
      keep: false,
      outdated: encoded.isOutdated(),
    });
    return handleFor(this.memory, entry, 'disk');
  }

  /** Whether any size of the image is being loaded. */
  isLoading(request: LoadRequest): boolean {
    return this.#inFlight.has(request.imageKey);
  }

  /** Drops the pixels that a change has made out of date. Gives whether there were any. */
  invalidate(change: Change): boolean {
    // Which pending loads it concerns is not known until they end, so none takes new subscribers.
    if (!isFromServer(change)) this.#pending.running.clear();
    const names = namesIn(change);
    return this.memory.drop((image) => concerns(change, image), names && [...names]);
  }

  #share(
    request: LoadRequest,
    subscriber: Job<Progress>,
    work: (job: Job<Progress>) => Promise<MemoryEntry<DecodedImage>>,
  ): Promise<MemoryEntry<DecodedImage>> {
    return this.#inFlight.track(request.imageKey, () =>
      this.#pending.join(pendingKey(request), subscriber, work),
    );
  }

  #decode(
    request: LoadRequest,
    encoded: EncodedImage,
    job: Job<Progress>,
  ): ReturnType<typeof decode> {
    return decode(encoded.bytes, request.box, {
      ...job,
      url: request.source.url,
      maxPixels: this.maxPixels,
      natural: encoded.natural,
      originalType: encoded.type,
      prefersFile: request.prefersFile,
      rendition: renditionPolicy(request, encoded),
    });
  }

  async #revalidate(request: LoadRequest, entry: MemoryEntry<DecodedImage>): Promise<void> {
    const { connection, fetcher, closed } = this.control;
    const change = await revalidate(fetcher, request.fetch, entry.value, closed);
    // The worker announces what it replaces, but its own copy may have been evicted long ago.
    if (
      change &&
      this.memory.select((image) => image === entry.value, entry.value.names).length > 0
    ) {
      connection.announce(change);
    }
  }
}
