import { randomId } from '../id.js';
import type { DownloadProgress } from '../messages/protocol.js';
import { declaredLength, totalSoFar } from './fetch.js';

/** A body as it arrives. Subscribers all see this one object grow. */
export interface Transfer {
  readonly id: string;
  readonly head: Response;
  /** A branch of the response that nobody has read, where only the real thing will do. */
  readonly unread?: Response;
  readonly declared: number | undefined;
  readonly chunks: Uint8Array[];
  loaded: number;
  /** Nothing more will come from the network. */
  done: boolean;
}

export function beginTransfer(head: Response, unread?: Response): Transfer {
  const declared = declaredLength(head.headers);
  return { id: randomId(), head, unread, declared, chunks: [], loaded: 0, done: false };
}

/** `undefined` for a report that would look like the end before the end is certain. */
export function progressOf({ id, loaded, declared, done }: Transfer): DownloadProgress | undefined {
  if (done) return loaded ? { download: id, loaded, total: loaded } : undefined;
  return loaded === declared
    ? undefined
    : { download: id, loaded, total: totalSoFar(loaded, declared) };
}

/**
 * Reads a body into a transfer. Past `limit` it stops, and gives what is still unread. `signal` is
 * for a request that was sent without one.
 */
export async function receive(
  transfer: Transfer,
  { body }: Response,
  limit: number,
  onChunk: () => void,
  signal?: AbortSignal,
): Promise<ReadableStream<Uint8Array> | undefined> {
  if (!body) return undefined;
  const reader = body.getReader();
  signal?.addEventListener('abort', () => reader.cancel().catch(() => {}));
  while (transfer.loaded <= limit) {
    const { value } = await reader.read();
    signal?.throwIfAborted();
    if (!value) return undefined;
    transfer.chunks.push(value);
    transfer.loaded += value.length;
    onChunk();
  }
  reader.releaseLock();
  // A `Response` takes no stream that was read from.
  return body.pipeThrough(new TransformStream());
}

/** Closes the connection behind a body that nobody will read. */
export function hangUp({ body }: Pick<Response, 'body'>): void {
  body?.cancel().catch(() => {});
}
