// Answers a request for a size. The core brings the stored rendition if there is one, or else a
// source: a larger rendition or the original. This feature shrinks that, and stores the result.
// A size never breaks an image: a source that cannot be shrunk is served as it is.
import { isWebKit } from '../../common/engine.js';
import { JPEG } from '../../common/format/jpeg.js';
import { sniff } from '../../common/format/sniff.js';
import { SVG } from '../../common/format/svg.js';
import { hangUp } from '../../common/http/transfer.js';
import type { Box } from '../../common/image/fit.js';
import { canResize, HEEDS_DENSITY, type WantedSize } from '../../common/image/resizer.js';
import { isSameOrigin, sentBy } from '../network/request.js';
import type { Answer, CopyAnswer } from '../pipeline/answer.js';
import type { Core, Feature, Serve } from '../pipeline/core.js';
import { isRightSize } from '../pipeline/lookup.js';
import type { CacheRequest, Caller } from '../pipeline/request.js';
import { renditionFor } from '../policy/renditions.js';
import type { Put } from '../store/store.js';
import { laidOutAt } from './density.js';
import { Renditions } from './renditions.js';
import { boxFromSizeOf, type SizeOf } from './size-of.js';

export interface SizesOptions {
  maxPixels: number;
  /** The app's callback. It gives a box to an image whose URL names none. */
  sizeOf?: SizeOf;
}

type SizedRequest = CacheRequest & { size: WantedSize };

/** An original may be replaced or evicted while it waits to be resized, but hardly this often. */
const MAX_TRIES = 3;
/** A resize that has not ended after this long is most likely waiting behind others. */
const QUEUED_MS = 250;
/** Downloads wait in memory for their resize up to this total. Others are read back from the store. */
const MAX_HELD_BYTES = 48 * 2 ** 20;

export class Sizes implements Feature {
  readonly #renditions: Renditions;
  #heldBytes = 0;

  constructor(
    private readonly options: SizesOptions,
    private readonly core: Core,
  ) {
    this.#renditions = new Renditions(options.maxPixels, core);
  }

  serve(request: CacheRequest, caller: Caller, next: Serve): ReturnType<Serve> {
    const { size, intent } = request;
    if (intent.name === 'revalidate') return next(request, caller);
    if (size) return this.#serveSized({ ...request, size }, caller, next);
    const box = intent.needsBytes && boxFromSizeOf(this.options.sizeOf, request.fetch.request);
    return box ? this.#serveForSizeOf(request, box, caller, next) : next(request, caller);
  }

  beforeWrite(put: Put, request: CacheRequest, caller: Caller): Promise<Put> {
    return this.#renditions.inPlaceOfOriginal(put, request, caller);
  }

  async #serveSized(request: SizedRequest, caller: Caller, next: Serve): ReturnType<Serve> {
    // The original's bytes are not the answer, so they must not reach the page as they arrive.
    const unstreamed = { ...caller, onStream: undefined };
    for (let tries = 0; tries < MAX_TRIES; tries++) {
      const answer = await next(asFirstAsked(request), unstreamed);
      const source = answer && (await this.#sourceIn(answer, request));
      if (source?.kind !== 'copy') return source;
      const shrunk =
        this.#mayShrink(source, request) && (await this.#shrink(source, request, caller));
      const result = shrunk || (await this.#asItIs(source, request));
      if (result) return result;
    }
    return next({ ...request, size: undefined }, unstreamed);
  }

  /** The copy to shrink. A download that cannot be shrunk stays the network's answer. */
  async #sourceIn(answer: Answer, request: SizedRequest): Promise<Answer> {
    const {
      intent,
      size: { box },
    } = request;
    if (answer.kind === 'copy') {
      const isChosen = answer.rendition || answer.body;
      return isChosen ? answer : { ...answer, rendition: renditionFor(answer.entry, box) };
    }
    const { outcome, entry, via, noStore, saved } = answer;
    if (outcome.kind !== 'image' || !entry) return answer;
    if (!canResize(outcome.bytes, sizeToMake(request), this.options.maxPixels)) return answer;

    // The write may have made the rendition already: see `beforeWrite`.
    const { entry: stored } = await (intent.mustStore ? saved : answer.savedSoon());
    if (!stored && intent.mustStore) return answer;
    const rendition = stored && renditionFor(stored, box);
    const copy = { kind: 'copy', via, noStore, saved, entry: stored ?? entry } as const;
    const mayHold = this.#heldBytes + outcome.bytes.byteLength <= MAX_HELD_BYTES;
    const isReadBack = rendition || (stored?.original && !mayHold);
    return isReadBack ? { ...copy, rendition } : { ...copy, body: outcome.bytes };
  }

  #mayShrink(source: CopyAnswer, request: SizedRequest): boolean {
    const { entry, body, via } = source;
    const { keep, intent } = request;
    const size = sizeToMake(request);
    if (entry.opaque || entry.type === SVG || isRightSize(source, size)) return false;
    // `beforeWrite` has just found its renditions heavier than the original, and they would be again.
    if (via === 'miss' && keep.form === 'renditions' && intent.mustStore) return false;
    return !(body instanceof ArrayBuffer) || canResize(body, size, this.options.maxPixels);
  }

  /** `undefined` if the source turns out to be small enough, or does not decode. */
  async #shrink(source: CopyAnswer, request: SizedRequest, caller: Caller): ReturnType<Serve> {
    const { size, keep } = request;
    const held = downloadedBytes(source)?.byteLength ?? 0;
    const timer = setTimeout(() => caller.onQueued?.(source), QUEUED_MS);
    this.#heldBytes += held;
    const shrunk = await this.#renditions
      .make(source, size.box, request, caller, keep.form !== 'renditions')
      .finally(() => {
        this.#heldBytes -= held;
        clearTimeout(timer);
      });
    return shrunk && this.#renditions.save(shrunk, source, request, caller);
  }

  /** `undefined` if its stored bytes have gone meanwhile. */
  async #asItIs(source: CopyAnswer, request: SizedRequest): Promise<CopyAnswer | undefined> {
    const { entry, rendition } = source;
    // A copy, since others may share the download, and a client's bytes are transferred.
    let body = downloadedBytes(source)?.slice(0) ?? source.body;
    if (request.intent.needsBytes) {
      body ??= await this.core.store.read(source).catch(() => undefined);
      if (!body) return undefined;
    }
    // Offline, a rendition that is too small may be all that there is.
    const isTooSmall =
      !!rendition && !renditionFor({ ...entry, original: false }, request.size.box);
    return { ...source, body, isSubstitute: source.isSubstitute || isTooSmall };
  }

  /** The markup names no size, so a small copy will do only if its EXIF lays it out as the original. */
  async #serveForSizeOf(
    request: CacheRequest,
    box: Box,
    caller: Caller,
    next: Serve,
  ): ReturnType<Serve> {
    if (!HEEDS_DENSITY) return next(request, caller);
    const size = { box, isExact: true };
    const answer = await this.#serveSized({ ...request, size }, caller, next);
    if (answer?.kind !== 'copy' || !answer.rendition) return answer;

    const { entry, rendition, body } = answer;
    const isJpeg = body instanceof ArrayBuffer && sniff(new Uint8Array(body))?.type === JPEG;
    const { natural } = entry;
    if (isJpeg && natural) return { ...answer, body: laidOutAt(body, rendition, natural) };
    const original = await this.core.store.read({ entry }).catch(() => {});
    return original ? { ...answer, rendition: undefined, body: original } : next(request, caller);
  }
}

/** Where renditions are all that is kept, they have just the size that was asked for. */
function sizeToMake({ size, keep }: SizedRequest): WantedSize {
  return keep.form === 'renditions' ? { ...size, isExact: true } : size;
}

/** The bytes of a source that has just come from the network, and not from the store. */
function downloadedBytes({ saved, body }: CopyAnswer): ArrayBuffer | undefined {
  return saved && body instanceof ArrayBuffer ? body : undefined;
}

/**
 * A page that was shown before there was a worker got the original from its sized URL. If the HTTP
 * cache still has that, asking for the same URL again spares the download.
 */
function asFirstAsked(request: CacheRequest): CacheRequest {
  const { from, asked, request: original } = request.fetch;
  // WebKit asks the server even for `only-if-cached`.
  if (from !== 'page' || asked === original || !isSameOrigin(request) || isWebKit()) return request;
  return sentBy(request, async (sender) => {
    const { route, stored } = sender.download;
    const lookUp = { url: asked.url, mode: 'same-origin', cache: 'only-if-cached' } as const;
    const cached = route === 'browser' && !stored ? await sender.attempt(lookUp) : undefined;
    if (cached) hangUp(cached.response);
    return sender.asMade(cached?.response.ok ? { url: asked.url } : {});
  });
}
