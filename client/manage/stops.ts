import { hasCode, ImageCacheError } from '../../common/errors.js';
import { asksForLongPause } from '../bytes/retry.js';
import type { LoadRequest } from '../load-request.js';

/** One image may be too large by itself. This many that find no room mean that there is none. */
const MAX_WITHOUT_ROOM = 3;

/** Stops a prefetch's downloads once they would be in vain: its pins have no room, or a host says to wait. */
export class Stops {
  /** By origin. Each aborts with the error that stops it. */
  readonly #byOrigin = new Map<string, AbortController>();
  readonly #all = new AbortController();
  #withoutRoom = 0;

  constructor(private readonly pins: boolean) {}

  /** An image that is stored already still counts, and gets its pin. */
  async unlessStopped<T>(
    request: LoadRequest,
    store: (request: LoadRequest, stopped: AbortSignal) => Promise<T>,
  ): Promise<T> {
    const { url } = request;
    const { origin } = new URL(url);
    const host = this.#byOrigin.get(origin) ?? new AbortController();
    this.#byOrigin.set(origin, host);
    const stopped = AbortSignal.any([host.signal, this.#all.signal]);
    try {
      stopped.throwIfAborted();
      return await store(request, stopped);
    } catch (error) {
      if (error === stopped.reason) {
        return store({ ...request, cache: 'only-if-cached' }, AbortSignal.any([])).catch((miss) => {
          const { code, message, ...details } = error as ImageCacheError;
          throw hasCode(miss, 'not-cached')
            ? new ImageCacheError(code, message, { ...details, url })
            : miss;
        });
      }
      if (asksForLongPause(error)) host.abort(error);
      const isFull = this.pins && (error as ImageCacheError).limit === 'the disk limits';
      if (isFull && ++this.#withoutRoom >= MAX_WITHOUT_ROOM) this.#all.abort(error);
      throw error;
    }
  }
}
