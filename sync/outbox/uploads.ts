import { abortable, MAX_DELAY_MS } from '../../common/async/time.js';
import type { Partition } from '../../common/changes/change.js';
import type { ImageCacheError } from '../../common/errors.js';
import type { Progress } from '../../common/messages/protocol.js';
import { retryFields } from '../queue/backoff.js';
import type { PersistentQueue } from '../queue/persistent-queue.js';
import type { Work } from '../queue/runner.js';
import type { UserSession } from '../queue/session.js';
import { isRefusal, resultOf, type UploadResult } from './answer.js';
import { ConcurrencyLimit } from './concurrency-limit.js';
import type { Copies } from './copies.js';
import { fileOf, isRefused, type Photo } from './photo.js';
import type { OutboxOptions, SendContext, SentDetail } from './types.js';
import { uploadWithProgress } from './upload.js';

/** What the tab that sends tells all tabs. With neither `sending` nor `sent`, a try has ended. */
export interface UploadReport {
  id: number;
  user: Partition;
  scope?: string;
  sending?: { progress?: Progress };
  sent?: SentDetail;
}

const LEAST_TIME_MS = 30_000;
const SLOW_BYTES_PER_MS = 8;
/** What an upload calls sent may still be in the system's buffers, up to about this much. */
const BUFFER_BYTES = 2 ** 19;
const REPORT_MS = 100;

/** How long so many bytes may take with no word of them. Each timeout doubles it. */
export function timeAllowedMs({ bytes, timeouts = 0 }: Pick<Photo, 'bytes' | 'timeouts'>): number {
  const ms = Math.ceil(LEAST_TIME_MS + bytes / SLOW_BYTES_PER_MS) * 2 ** timeouts;
  return Math.min(ms, MAX_DELAY_MS);
}

/** Sends photos. Apart from `discard`, only this deletes one, and only when the server has it. */
export class Uploads implements Work<Photo> {
  /** Five in all bounds the photos in memory, and leaves the app one of six HTTP/1.1 connections. */
  readonly #limit = new ConcurrencyLimit(4);
  /** Photos that have run out of time get ever longer, and so must not take the others' places. */
  readonly #slowLimit = new ConcurrencyLimit(1);
  /** By photo, the URL of each that has arrived, and that storage has so far failed to delete. */
  readonly #arrived = new Map<number, string>();

  constructor(
    private readonly queue: PersistentQueue<Photo, ArrayBuffer>,
    private readonly copies: Copies,
    private readonly send: OutboxOptions['send'],
  ) {}

  inTurn({ timeouts }: Photo, start: () => Promise<void>): Promise<void> {
    return (timeouts ? this.#slowLimit : this.#limit).run(start);
  }

  readonly waitsForApp = isRefused;

  async attempt(url: string, session: UserSession): Promise<void> {
    const { queue } = this;
    const { list } = queue;
    const { user } = session;
    const versions = (): Promise<Photo[]> => list.versions(user, url);
    // An `add` that is under way may yet be refused.
    const photo = (await queue.settledVersions(user, url)).at(-1);
    if (!photo) return;
    const { id, meta } = photo;

    if (!this.#arrived.has(id)) {
      // One that is replaced runs to its end, or it might reach the server after its replacement.
      const isWanted = async (): Promise<boolean> => (await versions()).length > 0;
      const result = await queue.whileWanted(session, isWanted, (signal) =>
        this.#upload(photo, signal),
      );
      if (result.error) {
        if (!session.signal.aborted) await this.#noteFailure(photo, result);
        return this.#tell({ id, user });
      }
      this.#arrived.set(id, result.sentUrl ?? url);
    }
    const sentUrl = this.#arrived.get(id) ?? url;
    await queue.exclusively(user, url, async () => {
      const all = await versions();
      if (sentUrl !== url) await this.copies.showAt(sentUrl, photo, session);
      if (all.at(-1)?.id === id) await this.copies.release(url, session);
      await list.delete(all.filter((each) => each.id <= id));
    });
    this.#arrived.delete(id);
    this.#tell({ id, user, scope: photo.scope, sent: { url, sentUrl, meta } });
  }

  async #upload(photo: Photo, stopped: AbortSignal): Promise<UploadResult> {
    const { id, user, meta, timeouts } = photo;
    let file: File;
    try {
      file = await fileOf(this.queue.list, photo);
    } catch (error) {
      const { code, message } = error as ImageCacheError;
      return { error: { code, message } };
    }

    const overdue = new AbortController();
    const ended = new AbortController();
    const signal = AbortSignal.any([stopped, overdue.signal]);
    let timer: ReturnType<typeof setTimeout> | undefined;
    let [ms, toldAt, highest] = [0, 0, -1];
    const allow = (bytes: number): void => {
      ms = timeAllowedMs({ bytes, timeouts });
      clearTimeout(timer);
      timer = setTimeout(() => overdue.abort(), ms);
    };
    const onProgress = ({ loaded, total }: Progress): void => {
      if (loaded === highest || ended.signal.aborted) return;
      highest = loaded;
      allow(Math.min(loaded, BUFFER_BYTES));
      if (loaded !== total && performance.now() - toldAt < REPORT_MS) return;
      toldAt = performance.now();
      this.#tell({ id, user, sending: { progress: { loaded, total } } });
    };
    const upload: SendContext['upload'] = (to, init = {}) => {
      const both = AbortSignal.any(init.signal ? [signal, init.signal] : [signal]);
      return uploadWithProgress(to, { ...init, signal: both }, onProgress);
    };
    const { send } = this;
    try {
      signal.throwIfAborted();
      allow(photo.bytes);
      this.#tell({ id, user, sending: {} });
      const sending = send(photo.name, file, { signal, partition: user, meta, upload, onProgress });
      return await abortable(Promise.resolve(sending).then(resultOf), signal);
    } catch (thrown) {
      if (overdue.signal.aborted)
        return { error: { code: 'timeout', message: `send made no progress for ${ms} ms.` } };
      // Not its message, which is saved, and may quote a token.
      const name = thrown instanceof Error ? thrown.name : typeof thrown;
      const message = `send failed (${name}). The network may be down, or send has a bug.`;
      return { error: { code: 'network', message } };
    } finally {
      ended.abort();
      clearTimeout(timer);
    }
  }

  #noteFailure(photo: Photo, { error, retryAfterMs }: UploadResult): Promise<void> {
    const tries = photo.tries + 1;
    const timeouts = (photo.timeouts ?? 0) + (error?.code === 'timeout' ? 1 : 0);
    const retry = isRefusal(error)
      ? { tries, retryAt: Infinity }
      : retryFields(tries, retryAfterMs);
    return this.queue.list.update(photo, { timeouts, error, ...retry });
  }

  #tell(report: UploadReport): void {
    this.queue.list.tell(report);
  }
}
