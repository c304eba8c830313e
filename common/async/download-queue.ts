// How downloads take turns, which is the same in the page's queue and in the worker's.

import { parseSizedUrl } from '../image/sized-url.js';
import type { ImageRequest, Progress } from '../messages/protocol.js';
import type { Queue, Turn } from './queue.js';

/** Many of this size may wait to be written without weighing on the worker's memory. */
const SMALL_BYTES = 2 ** 18;

/** Equal for all requests that one download answers, and so for every size of an image. */
export function imageKey({ url, headers, credentials }: ImageRequest): string {
  return JSON.stringify([parseSizedUrl(url).original, headers, credentials]);
}

/** A small image gives up its turn once it has arrived, so the next downloads while it is written. */
export async function downloadInTurn<T>(
  queue: Queue,
  turn: Turn,
  download: (onProgress: (progress: Progress) => void) => Promise<T>,
): Promise<T> {
  const { answer } = await queue.run(turn, async () => {
    const { promise: arrived, resolve: onArrived } = Promise.withResolvers<void>();
    const answer = download(({ loaded, total }) => {
      if (loaded === total && loaded <= SMALL_BYTES) onArrived();
    });
    await Promise.race([answer, arrived]);
    return { answer };
  });
  return answer;
}
