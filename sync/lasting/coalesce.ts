/**
 * Gives a function that runs a task, never twice at once. All the calls during one run share the
 * next, so each caller gets a run that began after its call.
 */
export function coalesced(task: () => Promise<void>): () => Promise<void> {
  let running: Promise<unknown> = Promise.resolve();
  let next: Promise<void> | undefined;
  return () => {
    next ??= running.then(() => {
      running = (next as Promise<void>).catch(() => {});
      next = undefined;
      return task();
    });
    return next;
  };
}
