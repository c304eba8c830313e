/** Runs a task for each item, in order, with at most `limit` of them under way. */
export async function forEachConcurrently<T>(
  items: Iterable<T>,
  limit: number,
  task: (item: T) => Promise<void>,
): Promise<void> {
  const remaining = items[Symbol.iterator]();
  const runRemaining = async (): Promise<void> => {
    for (let next = remaining.next(); !next.done; next = remaining.next()) await task(next.value);
  };
  await Promise.all(Array.from({ length: limit }, runRemaining));
}
