import { abortable, MAX_DELAY_MS } from '../../common/async/time.js';
import type { ImageCacheError } from '../../common/errors.js';
import { nextTry } from '../lasting/backoff.js';
import type { LastingWork } from '../lasting/lasting-work.js';
import type { Work } from '../lasting/rounds.js';
import type { Session } from '../lasting/session.js';
import { doubtAbout } from './answer.js';
import type { Copies } from './copies.js';
import { fileOf, type Photo } from './photo.js';
import { Turns } from './turns.js';
import type { OutboxOptions, UploadError } from './types.js';

const LEAST_TIME_MS = 30_000;
const SLOW_BYTES_PER_MS = 50;

/** `send` tells of no progress, so a slow upload looks like one that hangs. Each timeout doubles it. */
export function timeAllowedMs({ bytes, timeouts = 0 }: Pick<Photo, 'bytes' | 'timeouts'>): number {
  const ms = Math.ceil(LEAST_TIME_MS + bytes / SLOW_BYTES_PER_MS) * 2 ** timeouts;
  return Math.min(ms, MAX_DELAY_MS);
}

/** Sends photos. Apart from `discard`, only this deletes one, and only when the server has it. */
export class Uploads implements Work<Photo> {
  /** Five in all bounds the photos in memory, and leaves the app one of six HTTP/1.1 connections. */
  readonly #turns = new Turns(4);
  /** Photos that have run out of time get ever longer, and so must not take the others' turns. */
  readonly #slowTurns = new Turns(1);
  /** Photos that have arrived, but that storage has so far failed to delete. */
  readonly #arrived = new Set<number>();

  constructor(
    private readonly work: LastingWork<Photo, ArrayBuffer>,
    private readonly copies: Copies,
    private readonly send: OutboxOptions['send'],
  ) {}

  inTurn({ timeouts }: Photo, start: () => Promise<void>): Promise<void> {
    return (timeouts ? this.#slowTurns : this.#turns).run(start);
  }

  async attempt(url: string, session: Session): Promise<void> {
    const { work } = this;
    const { list } = work;
    const { user } = session;
    const versions = (): Promise<Photo[]> => list.versions(user, url);
    // An `add` that is under way may yet be refused.
    const photo = (await work.settledVersions(user, url)).at(-1);
    if (!photo) return;

    if (!this.#arrived.has(photo.id)) {
      // One that is replaced runs to its end, or it might reach the server after its replacement.
      const isWanted = async (): Promise<boolean> => (await versions()).length > 0;
      const error = await work.whileWanted(session, isWanted, (signal) =>
        this.#upload(photo, signal),
      );
      if (error) return session.signal.aborted ? undefined : this.#noteFailure(photo, error);
      this.#arrived.add(photo.id);
    }
    await work.exclusively(user, url, async () => {
      const all = await versions();
      if (all.at(-1)?.id === photo.id) await this.copies.release(url, session);
      await list.delete(all.filter(({ id }) => id <= photo.id));
    });
    this.#arrived.delete(photo.id);
  }

  /** Gives what went wrong. */
  async #upload(photo: Photo, stopped: AbortSignal): Promise<UploadError | undefined> {
    let file: File;
    try {
      file = await fileOf(this.work.list, photo);
    } catch (error) {
      const { code, message } = error as ImageCacheError;
      return { code, message };
    }

    const ms = timeAllowedMs(photo);
    const overdue = new AbortController();
    const timer = setTimeout(() => overdue.abort(), ms);
    const signal = AbortSignal.any([stopped, overdue.signal]);
    const { send } = this;
    try {
      signal.throwIfAborted();
      const sending = send(photo.name, file, { signal, partition: photo.user });
      return await abortable(Promise.resolve(sending).then(doubtAbout), signal);
    } catch (thrown) {
      if (overdue.signal.aborted) return { code: 'timeout', message: `send took over ${ms} ms.` };
      // Not its message, which is saved, and may quote a token.
      const name = thrown instanceof Error ? thrown.name : typeof thrown;
      return { code: 'network', message: `send failed (${name}). The network may be down.` };
    } finally {
      clearTimeout(timer);
    }
  }

  #noteFailure(photo: Photo, error: UploadError): Promise<void> {
    const tries = photo.tries + 1;
    const timeouts = (photo.timeouts ?? 0) + (error.code === 'timeout' ? 1 : 0);
    return this.work.list.update(photo, { tries, timeouts, error, retryAt: nextTry(tries) });
  }
}
