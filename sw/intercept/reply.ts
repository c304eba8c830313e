import { hangUp, type Transfer } from '../../common/transfer.js';
import type { Answer } from '../pipeline/answer.js';
import type { Entry } from '../store/store.js';
import { Relay } from './relay.js';
import { headersFor, initFor, realResponse, responseFor } from './responses.js';

/** The reply to one plain request, which may begin before the pipeline has its answer. */
export class Reply {
  /** The page has its response, so no other can take its place. */
  begun = false;
  readonly #request: Request;
  readonly #respond: (response: Response) => void;
  readonly #onCancel: () => void;
  #relay: Relay | undefined;
  #streaming = false;

  constructor(request: Request, respond: (response: Response) => void, onCancel: () => void) {
    this.#request = request;
    this.#respond = respond;
    this.#onCancel = onCancel;
  }

  /** Passes a download on as it arrives. */
  stream(transfer: Transfer): void {
    if (!this.begun) {
      const { head, declared, unread } = transfer;
      // Another origin can hide its `Content-Encoding`, and then the length is not the body's.
      const length = head.type === 'basic' ? declared : undefined;
      const real = realResponse(unread, this.#request);
      if (real) this.give(real);
      else this.#beginRelay(initFor(this.#request, head, length));
      this.#streaming = true;
    }
    this.#relay?.send(transfer);
  }

  /**
   * Gives an `<img>` its headers early, since only a body can be cancelled, and so we hear if it no
   * longer waits. The type may turn out wrong, which no decoder minds, but a `fetch()` would.
   */
  hold(entry: Entry): void {
    if (this.begun || this.#request.destination !== 'image') return;
    this.#beginRelay({ headers: headersFor(this.#request, entry.headers) });
  }

  finish(answer: Answer): void {
    const outcome = answer.kind === 'network' ? answer.outcome : undefined;
    const partlyRead = outcome?.kind === 'unusable' ? outcome : undefined;
    if (partlyRead?.transfer) {
      this.stream(partlyRead.transfer);
      if (this.#relay) this.#relay.end(partlyRead.response);
      else hangUp(partlyRead.response);
    } else if (this.#streaming) this.#relay?.end();
    else if (this.#relay) this.#relay.end(responseFor(answer, this.#request));
    else this.give(responseFor(answer, this.#request));
  }

  give(response: Response): void {
    this.begun = true;
    this.#respond(response);
  }

  fail(error: unknown): void {
    this.#relay?.fail(error);
  }

  #beginRelay(init: ResponseInit): void {
    this.#relay = new Relay(this.#onCancel);
    this.give(new Response(this.#relay.body, init));
  }
}
