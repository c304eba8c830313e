import { SharedWork } from '../../common/async/shared-work.js';
import { SVG } from '../../common/format/svg.js';
import type { Box } from '../../common/image/fit.js';
import { canResize, type Resized, type ResizeRequest, Resizer } from '../resize/index.js';
import type { Entry, Store } from '../store/store.js';
import type { Answer, CopyAnswer, NetworkAnswer } from './answer.js';
import { isExact } from './lookup.js';
import type { CacheRequest, Caller } from './request.js';
import { mayWrite } from './save.js';

/** A resize that has not ended after this long is most likely waiting behind others. */
const QUEUED_MS = 250;

/** Turns the answer for an original into the answer for a sized URL. A size never breaks an image. */
export class Sizes {
  readonly #resizer: Resizer;
  readonly #shared = new SharedWork<Resized | undefined, never>();

  constructor(
    private readonly maxPixels: number,
    private readonly store: Store,
  ) {
    this.#resizer = new Resizer({ maxPixels });
  }

  /** What to resize. A download that is stored is read again later, so that a queue holds no bytes. */
  async sourceFor(request: CacheRequest, answer: Answer): Promise<Answer> {
    if (answer.kind === 'copy') return answer;
    const { outcome, entry, confirms, noStore } = answer;
    if (outcome.kind !== 'image' || !entry) return answer;
    if (!canResize(outcome.bytes, request.box as Box, this.maxPixels)) {
      return request.keep === 'entry' ? this.#keepWhole(request, answer, outcome.bytes) : answer;
    }
    const stored = (await this.store.unlessSlow(answer.saved))?.entry;
    const body = stored?.original ? undefined : outcome.bytes;
    return {
      kind: 'copy',
      entry: stored ?? entry,
      body,
      download: { confirms, noStore, saved: answer.saved },
    };
  }

  /** `undefined` if the stored bytes have gone meanwhile. */
  async resize(
    request: CacheRequest,
    caller: Caller,
    source: CopyAnswer,
  ): Promise<CopyAnswer | undefined> {
    const box = request.box as Box;
    const { entry, body } = source;
    const isSmallEnough = body instanceof ArrayBuffer && !canResize(body, box, this.maxPixels);
    const resizable =
      !entry.opaque && entry.type !== SVG && !isExact(source, box) && !isSmallEnough;
    const resized = resizable ? await this.#resize(request, caller, source) : undefined;

    if (resized) {
      const written = this.#write(request, entry, resized);
      caller.waitUntil(written);
      if (request.want === 'stored') await written;
      const { natural, size, bytes } = resized;
      const rendition = { ...size, length: bytes.byteLength };
      // A copy, since others may share the resize and the bytes are transferred.
      return { ...source, entry: { ...entry, natural }, rendition, body: bytes.slice(0) };
    }
    if (body || request.want !== 'bytes') return source;
    const asItIs = await this.store.read(source).catch(() => undefined);
    return asItIs && { ...source, body: asItIs };
  }

  async #resize(
    { box, priority, keep }: CacheRequest,
    { signal, onQueued }: Caller,
    source: CopyAnswer,
  ): Promise<Resized | undefined> {
    const { entry, rendition } = source;
    const task: ResizeRequest = {
      read: async () => (source.body ?? (await this.store.read(source))) as ArrayBuffer | undefined,
      box: box as Box,
      natural: rendition && entry.natural,
      originalType: entry.type,
      keepsOriginal: entry.original || keep === 'original',
    };
    const key = JSON.stringify([entry.id, entry.version, box]);
    const urgency = (): number => (priority === 'low' ? -1 : 0);
    const timer = setTimeout(() => onQueued?.(entry), QUEUED_MS);
    try {
      return await this.#shared.join(key, { signal, urgency }, (job) =>
        this.#resizer.resize(task, job),
      );
    } finally {
      clearTimeout(timer);
    }
  }

  /** Never rejects. Without the rendition, the next visit resizes as this one did. */
  async #write(request: CacheRequest, { id, version }: Entry, resized: Resized): Promise<void> {
    if (!mayWrite(request)) return;
    const { natural, step } = resized;
    const writes = (step ? [step, resized] : [resized]).map(({ size, bytes }) =>
      this.store.addRendition({ entryId: id, version, natural, size, bytes }),
    );
    await Promise.allSettled(writes);
  }

  /** What gets no rendition is kept as it is, although only renditions were asked for. */
  #keepWhole(request: CacheRequest, answer: NetworkAnswer, bytes: ArrayBuffer): NetworkAnswer {
    const saved = answer.saved.then(async (first) => {
      if (!first.entry || first.entry.original) return first;
      const entry = { ...first.entry, original: true };
      const { stored } = await this.store.put({ entry, bytes, mayWrite: () => mayWrite(request) });
      return { entry: stored };
    });
    return { ...answer, saved: saved.catch((error) => ({ error })) };
  }
}
