import { ImageCacheError } from '../errors.js';

/** `setTimeout` fires at once above this. */
export const MAX_DELAY_MS = 2 ** 31 - 1;

/** Gives `true` after `ms`, so that a race can tell that it won. */
export function pause(ms: number): Promise<true> {
  return new Promise((resolve) => setTimeout(resolve, ms, true));
}

/** Settles as the promise does, or gives `undefined` after `ms`. */
export function within<T>(ms: number, promise: Promise<T>): Promise<T | undefined> {
  return new Promise((resolve, reject) => {
    const timer = setTimeout(() => resolve(undefined), ms);
    promise.then(resolve, reject).finally(() => clearTimeout(timer));
  });
}

/** Settles as the promise does, or rejects when the signal aborts. */
export function abortable<T>(promise: Promise<T>, signal: AbortSignal): Promise<T> {
  return new Promise((resolve, reject) => {
    const abort = (): void => reject(signal.reason);
    if (signal.aborted) abort();
    signal.addEventListener('abort', abort);
    promise.then(resolve, reject).finally(() => signal.removeEventListener('abort', abort));
  });
}

/** Gives a function that has `work` run in a microtask, once for all the calls that come together. */
export function deferred(work: () => void): () => void {
  let isDue = false;
  return () => {
    if (isDue) return;
    isDue = true;
    queueMicrotask(() => {
      isDue = false;
      work();
    });
  };
}

/** Gives a function that has `work` run once its calls pause, or have gone on for `maxWaitMs`. */
export function debounced(quietMs: number, maxWaitMs: number, work: () => void): () => void {
  let timer: ReturnType<typeof setTimeout> | undefined;
  let dueAt: number | undefined;
  const run = (): void => {
    dueAt = undefined;
    work();
  };
  return () => {
    clearTimeout(timer);
    dueAt ??= performance.now() + maxWaitMs;
    timer = setTimeout(run, Math.min(quietMs, dueAt - performance.now()));
  };
}

export interface Watchdog {
  /** Aborts with a `timeout` error after the silence, or when the caller's signal does. */
  signal: AbortSignal;
  heard(): void;
  stop(): void;
}

/** Times silence rather than the whole, so a slow download that moves survives. */
export function watchdog(ms: number, url: string, signal?: AbortSignal): Watchdog {
  const controller = new AbortController();
  let timer: ReturnType<typeof setTimeout> | undefined;
  let heardAt = performance.now();
  const stop = (): void => clearTimeout(timer);
  const heard = (): void => {
    heardAt = performance.now();
  };
  const check = (): void => {
    const left = heardAt + ms - performance.now();
    if (left > 0) {
      timer = setTimeout(check, Math.ceil(left));
      return;
    }
    const message = `The server sent nothing for ${ms} ms. Try again, or raise timeoutMs.`;
    controller.abort(new ImageCacheError('timeout', message, { url }));
  };
  if (ms <= MAX_DELAY_MS) timer = setTimeout(check, ms);
  const either = signal ? AbortSignal.any([signal, controller.signal]) : controller.signal;
  return { signal: either, heard, stop };
}
