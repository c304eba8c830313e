import { SharedWork } from '../../common/async/shared-work.js';
import {
  type Change,
  concerns,
  isFromServer,
  namesIn,
  originalUrl,
} from '../../common/changes/change.js';
import { hasCode } from '../../common/errors.js';
import { area, BYTES_PER_PIXEL } from '../../common/image/fit.js';
import { imageKey, type Progress } from '../../common/messages/protocol.js';
import { forCurrentUser, type ImageFile, readFile, readPreview } from '../bytes/file.js';
import { InFlight } from '../bytes/in-flight.js';
import type { ClientContext, LoadCall, MemoryTier } from '../context.js';
import type { LoadRequest } from '../load-request.js';
import { oncePer } from '../once.js';
import type { Decoded, DecodedImage, Decoder, From, Hold } from './image.js';
import { Memory, type MemoryEntry } from './memory.js';
import { trimWhenUnseen } from './page-life.js';
import { revalidate } from './revalidate.js';

export const loaderOf = oncePer((client: ClientContext) => new Loader(client));

/** Turns a source into pixels. `#load` shows the whole way. */
class Loader implements MemoryTier {
  readonly memory: Memory<DecodedImage>;
  readonly #inFlight = new InFlight();
  readonly #pending = new SharedWork<MemoryEntry<DecodedImage>, Progress>({
    share: (entry) => this.memory.share(entry),
    release: (entry) => this.memory.release(entry),
  });

  constructor(private readonly client: ClientContext) {
    const { config, closed, page } = client;
    const invalidate = (change: Change): boolean => this.#invalidate(change);
    client.loader = this;
    this.memory = new Memory(config, config.maxIdleSeconds);
    page.invalidators.add(invalidate);
    closed.addEventListener('abort', () => {
      page.invalidators.delete(invalidate);
      invalidate({ reason: 'clear' });
    });
    if (globalThis.document) trimWhenUnseen(() => this.memory.trim(), closed);
  }

  load<Pixels>(call: LoadCall, decoder: Decoder<Pixels>): Promise<Hold<Pixels>> {
    return forCurrentUser(
      call,
      async (own) => this.peek(own.request, decoder) ?? this.loadAnew(own, decoder),
      (hold) => hold.release(),
    );
  }

  /** A hit is given at once, and revalidated behind if it is stale. */
  peek<Pixels>(request: LoadRequest, decoder: Decoder<Pixels>): Hold<Pixels> | undefined {
    const entry = request.cache !== 'reload' && this.memory.take(keyOf(request, decoder));
    if (!entry) return undefined;
    void revalidate(this.client, request, entry);
    return this.#hold(entry, 'memory');
  }

  /** The largest size in memory, whatever the request's box. */
  peekPreview<Pixels>(request: LoadRequest, decoder: Decoder<Pixels>): Hold<Pixels> | undefined {
    const [largest] = this.#sizesOf(request)
      .filter(({ value }) => value.request.url === request.url && value.decoder === decoder.name)
      .filter(({ value }) => !value.file.noStore)
      .sort((a, b) => b.bytes - a.bytes);
    const entry = largest && this.memory.take(largest.key);
    return entry && this.#hold(entry, 'memory');
  }

  /** The same, or a small stored form. That is not kept, since no load would ask for it. */
  async preview<Pixels>(
    call: LoadCall,
    decoder: Decoder<Pixels>,
  ): Promise<Hold<Pixels> | undefined> {
    const hit = this.peekPreview(call.request, decoder);
    const file = !hit && (await readPreview(call));
    if (!file) return hit;
    const decoded = await decoder.decode({ ...file, substitute: true }, call);
    return this.#hold(this.#add(file, decoded, call.request, decoder, false), 'disk');
  }

  statusOf(request: LoadRequest): ReturnType<MemoryTier['statusOf']> {
    const sizes = this.#sizesOf(request);
    const live = sizes.some(({ holders }) => holders > 0);
    return { pending: this.#inFlight.has(imageKey(request)), decoded: sizes.length > 0, live };
  }

  /** Every size of the image that is in memory. */
  #sizesOf(request: LoadRequest): MemoryEntry<DecodedImage>[] {
    const key = imageKey(request);
    return this.memory.select(
      (image) => imageKey(image.request) === key,
      [originalUrl(request.url)],
    );
  }

  #invalidate(change: Change): boolean {
    // Which pending loads it concerns is not known until they end, so none takes new subscribers.
    if (!isFromServer(change)) this.#pending.running.clear();
    const names = namesIn(change);
    return this.memory.drop((image) => concerns(change, image), names && [...names]);
  }

  /** All who want these pixels share the work, which is aborted when the last of them leaves. */
  async loadAnew<Pixels>(call: LoadCall, decoder: Decoder<Pixels>): Promise<Hold<Pixels>> {
    const { request } = call;
    const { cache, store, priority } = request;
    const key = keyOf(request, decoder) + JSON.stringify([cache, store, priority]);
    this.memory.countMiss();
    const entry = await this.#inFlight.track(imageKey(request), () =>
      this.#pending.join(key, call, (job) => this.#load({ ...call, ...job }, decoder)),
    );
    return this.#hold(entry, entry.value.file.from);
  }

  async #load(call: LoadCall, decoder: Decoder<unknown>): Promise<MemoryEntry<DecodedImage>> {
    const { request, signal } = call;
    // Bytes: at about the size that is wanted, from disk or from the network.
    let file = await readFile(call);

    // Decode. Bytes that were damaged on disk are dropped, and got once more.
    const decoded = await decoder.decode(file, call).catch(async (error) => {
      signal.throwIfAborted();
      if (!(await this.#discardIfDamaged(file, error))) throw error;
      file = await readFile(call);
      return decoder.decode(file, call);
    });

    // Keep. If an eviction has overtaken this load, its subscribers still get the pixels, marked as
    // outdated, and no later load does.
    const keep = request.store.memory && !file.noStore && !file.substitute && !signal.aborted;
    return this.#add(file, decoded, request, decoder, keep);
  }

  #add(
    { bytes: _bytes, isOutdated, ...file }: ImageFile,
    decoded: Decoded<unknown>,
    request: LoadRequest,
    decoder: Decoder<unknown>,
    keep: boolean,
  ): MemoryEntry<DecodedImage> {
    const { url, headers, credentials } = request;
    const image = {
      ...decoded,
      ...file.picture,
      file,
      bytes: area(decoded.pixels) * BYTES_PER_PIXEL,
      request: { url, headers, credentials },
      decoder: decoder.name,
      checkedAt: Date.now(),
    };
    return this.memory.add(keyOf(request, decoder), image, { keep, outdated: isOutdated() });
  }

  /** Has the worker drop stored bytes whose decode failed through damage. Gives whether it did. */
  async #discardIfDamaged(
    { from, natural, entryId, version }: ImageFile,
    error: unknown,
  ): Promise<boolean> {
    if (from !== 'disk' || !entryId || hasCode(error, 'too-large')) return false;
    // A whole original that this browser cannot decode would be no better a second time.
    const rendition = natural !== undefined;
    if (!rendition && hasCode(error, 'decode')) return false;
    await this.client.page.connection.transport.call('discard', { entryId, version, rendition });
    return true;
  }

  /** Takes over one hold on the entry. */
  #hold<Pixels>(entry: MemoryEntry<DecodedImage>, from: From): Hold<Pixels> {
    let isHeld = true;
    return {
      image: entry.value as DecodedImage<Pixels>,
      from,
      get outdated() {
        return entry.outdated;
      },
      release: () => {
        if (isHeld) this.memory.release(entry);
        isHeld = false;
      },
    };
  }
}

function keyOf(
  { url, headers, credentials, box }: LoadRequest,
  { name }: Decoder<unknown>,
): string {
  return JSON.stringify([url, headers, credentials, box, name]);
}
