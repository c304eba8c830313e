import { SharedWork } from '../../common/async/shared-work.js';
import type { Box } from '../../common/image/fit.js';
import { worthKeeping } from '../../common/image/rendition.js';
import { type ResizeRequest, Resizer } from '../../common/image/resizer.js';
import type { ShrinkTask, Shrunk } from '../../common/image/shrink.js';
import { URGENCY } from '../../common/messages/protocol.js';
import type { CopyAnswer } from '../pipeline/answer.js';
import type { Core } from '../pipeline/core.js';
import type { CacheRequest, Caller } from '../pipeline/request.js';
import { pinnedBoxes, pinnedRenditions, withPin } from '../policy/forms.js';
import type { Hit, Made, Put } from '../store/store.js';

/** Makes renditions, each only once for all who want it. */
export class Renditions {
  readonly #resizer: Resizer;
  readonly #shared = new SharedWork<Shrunk | undefined, never>();

  constructor(
    maxPixels: number,
    private readonly core: Core,
  ) {
    this.#resizer = new Resizer(maxPixels);
  }

  /** `undefined` if the source is best served as it is. */
  make(
    source: Hit,
    box: Box,
    { fetch }: CacheRequest,
    { pageId, signal }: Pick<Caller, 'pageId'> & { signal?: AbortSignal },
    keepsOriginal: boolean,
  ): Promise<Shrunk | undefined> {
    const { store, tasks } = this.core;
    const { entry, rendition } = source;
    const inPage = (task: ShrinkTask): Promise<Shrunk | null | undefined> => {
      // A copy, since the page may fail, and others may share the download.
      const bytes = task.bytes.slice(0);
      return tasks.ask(pageId, 'shrink', { ...task, bytes }, [bytes]);
    };
    const task: ResizeRequest = {
      read: async () => (source.body ?? (await store.read(source))) as ArrayBuffer | undefined,
      box,
      natural: rendition && entry.natural,
      original: entry,
      // With no original, later sizes have nothing but the step to come from.
      step: keepsOriginal ? 'if-costly' : 'always',
      // A page's threads decode at a reduced size, and leave this one free to answer hits.
      get inPage() {
        return tasks.takesTasks(pageId) ? inPage : undefined;
      },
    };
    const key = JSON.stringify([entry.id, entry.version, box, rendition?.width, keepsOriginal]);
    const usual = URGENCY[fetch.priority ?? 'auto'];
    const watch = this.core.viewport.watch(pageId, fetch.asked.url);
    // What is on screen goes before the others of its priority.
    const urgency = (): number => usual + (watch.position() === null ? 0 : 0.5);
    return this.#shared
      .join(key, { signal, urgency }, (job) => this.#resizer.resize(task, job))
      .finally(watch.stop);
  }

  /** Stores what was made of a source, and gives it as the answer. */
  async save(
    { natural, file, step }: Shrunk,
    source: CopyAnswer,
    request: CacheRequest,
    caller: Caller,
  ): Promise<CopyAnswer> {
    const { store, policy } = this.core;
    const { id, version, length } = source.entry;
    if (policy.mayWrite(request)) {
      const made = { natural, files: worthKeeping(step ? [file, step] : [file], length) };
      // Without the rendition, the next visit resizes as this one did.
      const written = store.add({ id, version, made, pin: request.keep.pin }).catch(() => {});
      caller.waitUntil(written);
      if (request.intent.mustStore) await written;
    }
    const rendition = { ...file.size, length: file.bytes.byteLength };
    // A copy, since others may share the resize and the bytes are transferred.
    return { ...source, entry: { ...source.entry, natural }, rendition, body: file.bytes.slice(0) };
  }

  /**
   * Turns the write of an original into one of renditions, if that is all that the request or the
   * image's pins want. They are written in one transaction, so a pin never stands for nothing.
   */
  async inPlaceOfOriginal(put: Put, request: CacheRequest, { pageId }: Caller): Promise<Put> {
    const { entry, bytes, found, pin } = put;
    const { size, keep } = request;
    const pinned = pin ? withPin(found ?? entry, pin) : (found ?? entry);
    const asked = keep.form === 'renditions' && size ? [size.box] : [];
    const boxes = pinned.pins.length > 0 ? pinnedBoxes(pinned) : asked;
    const isThere = found?.version === entry.version && !!pinnedRenditions(pinned);
    if (!bytes || !boxes?.length || isThere) return put;

    const source = { entry, body: bytes };
    const all = await Promise.all(
      boxes.map((box) => this.make(source, box, request, { pageId }, false)),
    );
    const made = madeOf(all, entry.length);
    // What gets no rendition is kept as it is, although only renditions were asked for.
    return { ...put, made, entry: { ...entry, original: !made } };
  }
}

/** What to keep in place of an original, if every size was made and they weigh less than it. */
function madeOf(all: (Shrunk | undefined)[], originalLength: number): Made | undefined {
  const [first] = all;
  if (!first || !all.every((each) => each !== undefined)) return undefined;
  const needed = all.map(({ file }) => file);
  const steps = all.flatMap(({ step }) => step ?? []);
  const bySize = new Map(
    [...needed, ...steps].map((file) => [`${file.size.width}x${file.size.height}`, file]),
  );
  const files = worthKeeping([...bySize.values()], originalLength);
  const hasAll = needed.every(({ size }) => files.some((file) => file.size.width === size.width));
  return hasAll ? { natural: first.natural, files } : undefined;
}
