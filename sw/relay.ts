import { hangUp, type Transfer } from '../common/transfer.js';
import { headersFor, lastingHeaders } from './entries.js';

/** Passes a download on to one plain request as it arrives. */
export interface Relay {
  response: Response;
  /** Passes on what is new. `rest` is a body that the cache has stopped reading. */
  send(transfer: Transfer, rest?: Response): void;
  fail(error: unknown): void;
}

/** `request.signal` never fires in a worker, so `onCancel` is the only sign that the page left. */
export function createRelay(
  { head, declared }: Transfer,
  request: Request,
  onCancel: () => void,
): Relay {
  /** Until the body ends, one way or another. */
  let open: ReadableStreamDefaultController<Uint8Array> | undefined;
  let reader: ReadableStreamDefaultReader<Uint8Array> | undefined;
  let sent = 0;

  function close(): void {
    open?.close();
    open = undefined;
  }

  function fail(error: unknown): void {
    open?.error(error);
    open = undefined;
  }

  /** The rest goes at the page's own pace. */
  function pull(): Promise<void> | undefined {
    return reader?.read().then(({ value }) => (value ? open?.enqueue(value) : close()), fail);
  }

  const body = new ReadableStream<Uint8Array>({
    start(controller) {
      open = controller;
    },
    pull,
    cancel() {
      open = undefined;
      // WebKit deadlocks the page if a signal is aborted from in here.
      setTimeout(onCancel);
      return reader?.cancel();
    },
  });
  const length = head.type === 'basic' ? declared : undefined;

  return {
    response: new Response(body, {
      headers: headersFor(request, lastingHeaders(head.headers), length),
    }),
    fail,
    send({ chunks, done }, rest) {
      for (const chunk of chunks.slice(sent)) open?.enqueue(chunk);
      sent = chunks.length;
      if (rest?.body && open) {
        reader = rest.body.getReader();
        void pull();
      } else if (rest || done) {
        close();
        if (rest) hangUp(rest);
      }
    },
  };
}
