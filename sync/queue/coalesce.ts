/**
 * Gives a function that runs a task, never twice at once. All the calls during one run share the
 * next, so each caller gets a run that began after its call.
 */
export function coalesced<T>(task: () => Promise<T>): () => Promise<T> {
  let running: Promise<unknown> = Promise.resolve();
  let next: Promise<T> | undefined;
  return () => {
    next ??= running.then(() => {
      running = (next as Promise<T>).catch(() => {});
      next = undefined;
      return task();
    });
    return next;
  };
}
