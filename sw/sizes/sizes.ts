import { isWebKit } from '../../common/engine.js';
import { JPEG } from '../../common/format/jpeg.js';
import { sniff } from '../../common/format/sniff.js';
import { SVG } from '../../common/format/svg.js';
import { hangUp } from '../../common/http/transfer.js';
import { type Box, FITS } from '../../common/image/fit.js';
import { worthKeeping } from '../../common/image/rendition.js';
import type { Shrunk } from '../../common/image/shrink.js';
import { type UrlSize, wholePixels } from '../../common/image/sized-url.js';
import { aLength, checkFields, oneOf } from '../../common/validate.js';
import { isSameOrigin, type Send } from '../network/request.js';
import type { Answer, CopyAnswer } from '../pipeline/answer.js';
import { complain } from '../pipeline/console.js';
import type { Core, Feature, Serve } from '../pipeline/core.js';
import { hasSize } from '../pipeline/lookup.js';
import type { CacheRequest, Caller } from '../pipeline/request.js';
import { renditionFor } from '../policy/renditions.js';
import type { Put } from '../store/store.js';
import { DensitySupport, laidOutAt } from './density.js';
import { Renditions } from './renditions.js';
import { canResize } from './resizable.js';

export interface SizesOptions {
  maxPixels: number;
  sizeOf?(url: URL): UrlSize | undefined | null;
}

/** An original may be replaced or evicted while it waits to be resized, but hardly this often. */
const MAX_TRIES = 3;
/** A resize that has not ended after this long is most likely waiting behind others. */
const QUEUED_MS = 250;
const MAX_HELD_BYTES = 48 * 2 ** 20;

/** Turns the answer for an original into the answer for a size. A size never breaks an image. */
export class Sizes implements Feature {
  readonly #density: DensitySupport;
  readonly #renditions: Renditions;
  #heldBytes = 0;

  constructor(
    private readonly options: SizesOptions,
    private readonly core: Core,
  ) {
    this.#density = core.store.remember('density', new DensitySupport(core.tasks));
    this.#renditions = new Renditions(options.maxPixels, core, this.#density);
  }

  serve(request: CacheRequest, caller: Caller, next: Serve): ReturnType<Serve> {
    const { size, keep, want } = request;
    if (!size) {
      const box = this.#boxFor(request);
      return box ? this.#serveAtLayoutSize(request, box, caller, next) : next(request, caller);
    }
    const resizes = want !== 'news' && (size.isExact || keep.form === 'renditions');
    return resizes ? this.#serveSized(request, size.box, caller, next) : next(request, caller);
  }

  beforeWrite(put: Put, request: CacheRequest, caller: Caller): Promise<Put> {
    return this.#renditions.inPlaceOfOriginal(put, request, caller);
  }

  async #serveSized(
    request: CacheRequest,
    box: Box,
    caller: Caller,
    next: Serve,
  ): ReturnType<Serve> {
    const whole = { ...caller, onStream: undefined };
    for (let tries = 0; tries < MAX_TRIES; tries++) {
      const answer = await next(asFirstAsked(request), whole);
      const source = answer && (await this.#sourceIn(answer, request, box));
      if (source?.kind !== 'copy') return source;
      const held = source.saved && source.body instanceof ArrayBuffer ? source.body.byteLength : 0;
      const resized = await this.#holding(held, this.#resize(source, request, box, caller));
      if (resized) return resized;
    }
    return next({ ...request, size: undefined }, whole);
  }

  /** What to resize. Downloads wait in memory up to a limit, and past it are read from the store. */
  async #sourceIn(answer: Answer, { want }: CacheRequest, box: Box): Promise<Answer> {
    if (answer.kind === 'copy') {
      const rendition =
        answer.rendition ?? (answer.body ? undefined : renditionFor(answer.entry, box));
      return { ...answer, rendition };
    }
    const { outcome, entry, via, noStore, saved } = answer;
    if (outcome.kind !== 'image' || !entry) return answer;
    if (!canResize(outcome.bytes, box, this.options.maxPixels)) return answer;

    const { entry: stored } = await (want === 'stored' ? saved : answer.savedSoon());
    if (!stored && want === 'stored') return answer;
    const rendition = stored && renditionFor(stored, box);
    const copy = { kind: 'copy', via, noStore, saved } as const;
    const mayHold = this.#heldBytes + outcome.bytes.byteLength <= MAX_HELD_BYTES;
    if (stored && (rendition || (stored.original && !mayHold)))
      return { ...copy, entry: stored, rendition };
    return { ...copy, entry: stored ?? entry, body: outcome.bytes };
  }

  #holding<T>(bytes: number, work: Promise<T>): Promise<T> {
    this.#heldBytes += bytes;
    return work.finally(() => {
      this.#heldBytes -= bytes;
    });
  }

  /** `undefined` if the stored bytes have gone meanwhile. */
  async #resize(
    source: CopyAnswer,
    request: CacheRequest,
    box: Box,
    caller: Caller,
  ): Promise<CopyAnswer | undefined> {
    const { size, keep, want } = request;
    const { entry, rendition, body } = source;
    const isReady = hasSize(source, box) || (!!rendition && !size?.isExact && want === 'bytes');
    // An image that was just found too heavy as renditions would be no lighter a second time.
    const wasTried = source.via === 'miss' && keep.form === 'renditions' && want === 'stored';
    const isSmall = body instanceof ArrayBuffer && !canResize(body, box, this.options.maxPixels);
    if (!isReady && !wasTried && !isSmall && !entry.opaque && entry.type !== SVG) {
      const timer = setTimeout(() => caller.onQueued?.(source), QUEUED_MS);
      const shrunk = await this.#renditions
        .make(source, box, request, caller, keep.form !== 'renditions')
        .finally(() => clearTimeout(timer));
      if (shrunk) return this.#keep(shrunk, source, request, caller);
    }
    // Others may share the download, and a client's bytes are transferred.
    const own = source.saved && body instanceof ArrayBuffer ? body.slice(0) : body;
    const asItIs =
      own ?? (want === 'bytes' && (await this.core.store.read(source).catch(() => {})));
    if (!asItIs && want === 'bytes') return undefined;
    const isTooSmall = !!rendition && !isReady && !renditionFor({ ...entry, original: false }, box);
    return {
      ...source,
      body: asItIs || undefined,
      isSubstitute: source.isSubstitute || isTooSmall,
    };
  }

  async #keep(
    { natural, file, step }: Shrunk,
    source: CopyAnswer,
    request: CacheRequest,
    caller: Caller,
  ): Promise<CopyAnswer> {
    const { entry } = source;
    const { id, version } = entry;
    if (this.core.policy.mayWrite(request)) {
      const made = { natural, files: worthKeeping(step ? [file, step] : [file], entry.length) };
      // Without the rendition, the next visit resizes as this one did.
      const written = this.core.store
        .add({ id, version, made, pin: request.keep.pin })
        .catch(() => {});
      caller.waitUntil(written);
      if (request.want === 'stored') await written;
    }
    const rendition = { ...file.size, length: file.bytes.byteLength };
    // A copy, since others may share the resize and the bytes are transferred.
    return { ...source, entry: { ...entry, natural }, rendition, body: file.bytes.slice(0) };
  }

  /** For an image whose markup names no size, and so must be laid out as its original would be. */
  async #serveAtLayoutSize(
    request: CacheRequest,
    box: Box,
    caller: Caller,
    next: Serve,
  ): ReturnType<Serve> {
    if (!(await this.#density.isHeeded(caller.pageId))) return next(request, caller);
    const answer = await this.#serveSized(
      { ...request, size: { box, isExact: true } },
      box,
      caller,
      next,
    );
    if (answer?.kind !== 'copy' || !answer.rendition) return answer;

    const { entry, rendition, body } = answer;
    if (
      entry.natural &&
      body instanceof ArrayBuffer &&
      sniff(new Uint8Array(body))?.type === JPEG
    ) {
      return { ...answer, body: laidOutAt(body, rendition, entry.natural) };
    }
    const original = await this.core.store.read({ entry }).catch(() => {});
    return original ? { ...answer, rendition: undefined, body: original } : next(request, caller);
  }

  #boxFor({ want, fetch: { request } }: CacheRequest): Box | undefined {
    if (!this.options.sizeOf || want !== 'bytes' || request.destination !== 'image')
      return undefined;
    try {
      const size = this.options.sizeOf(new URL(request.url));
      if (!size) return undefined;
      checkFields('Its result', size, { width: aLength, height: aLength, fit: oneOf(...FITS) });
      const { width, height, fit } = size;
      if (!width && !height) return undefined;
      return { width: width && wholePixels(width), height: height && wholePixels(height), fit };
    } catch (error) {
      complain('sizeOf', request.url, error);
      return undefined;
    }
  }
}

/**
 * A page that was shown before there was a worker got the original from its sized URL. If the HTTP
 * cache still has that, asking for the same URL again spares the download.
 */
function asFirstAsked(request: CacheRequest): CacheRequest {
  const { from, asked, request: original } = request.fetch;
  // WebKit asks the server even for `only-if-cached`.
  if (from !== 'page' || asked === original || !isSameOrigin(request) || isWebKit()) return request;
  const send: Send = async (sender) => {
    const { route, stored } = sender.download;
    const lookUp = { url: asked.url, mode: 'same-origin', cache: 'only-if-cached' } as const;
    const cached = route === 'browser' && !stored ? await sender.attempt(lookUp) : undefined;
    if (cached) hangUp(cached.response);
    return sender.asMade(cached?.response.ok ? { url: asked.url } : {});
  };
  return { ...request, fetch: { ...request.fetch, send } };
}
