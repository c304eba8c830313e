import { hangUp, type Transfer } from '../../common/http/transfer.js';

/** The body of a response that was given before its bytes were there. */
export class Relay {
  readonly body: ReadableStream<Uint8Array>;
  /** Until the body ends, one way or another. */
  #open: ReadableStreamDefaultController<Uint8Array> | undefined;
  #rest: ReadableStreamDefaultReader<Uint8Array> | undefined;
  #sent: Uint8Array[] = [];

  /** `request.signal` never fires in a worker, so `onCancel` is the sign that the page gave up. */
  constructor(onCancel: () => void) {
    this.body = new ReadableStream({
      start: (controller) => {
        this.#open = controller;
      },
      pull: () => this.#pull(),
      cancel: () => {
        this.#open = undefined;
        // WebKit deadlocks the page if a signal is aborted from in here.
        setTimeout(onCancel);
        return this.#rest?.cancel();
      },
    });
  }

  /** Passes on what is new in a download. */
  send({ chunks }: Transfer): void {
    for (const chunk of chunks.slice(this.#sent.length)) {
      this.#open?.enqueue(chunk);
      this.#sent.push(chunk);
    }
  }

  /** Ends the body with another answer's, if that begins with what was sent. Else it fails. */
  async switchTo(response: Response): Promise<void> {
    const bytes = new Uint8Array(await response.arrayBuffer());
    const sent = new Uint8Array(await new Blob(this.#sent as BlobPart[]).arrayBuffer());
    if (!response.ok || !sent.every((byte, at) => byte === bytes[at])) {
      throw new Error('The download was broken off, and what took its place is another image.');
    }
    this.end(new Response(bytes.subarray(sent.length)));
  }

  /** Ends the body, after that of `rest`, which goes at the page's own pace. */
  end(rest?: Response): void {
    if (rest?.body && this.#open) {
      this.#rest = rest.body.getReader();
      void this.#pull();
      return;
    }
    this.#open?.close();
    this.#open = undefined;
    if (rest) hangUp(rest);
  }

  fail(error: unknown): void {
    this.#open?.error(error);
    this.#open = undefined;
  }

  async #pull(): Promise<void> {
    if (!this.#rest) return;
    try {
      const { value } = await this.#rest.read();
      if (value) this.#open?.enqueue(value);
      else this.end();
    } catch (error) {
      this.fail(error);
    }
  }
}
