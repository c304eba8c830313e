import { hangUp, type Transfer } from '../../common/http/transfer.js';
import { headOf } from '../network/download.js';
import type { Answer, CopyAnswer } from '../pipeline/answer.js';
import { movedTo } from '../pipeline/entry.js';
import { Relay } from './relay.js';
import { headersFor, initFor, realResponse, responseFor } from './responses.js';

/** In place of a response: the browser is to fetch it by itself. */
export const HAND_BACK = Symbol('hand back');

/**
 * What the page has been given. From `waiting` a reply goes to one of the others, and stays there.
 * A relay is a body that is filled after its headers have gone out.
 */
type State =
  /** Nothing yet. */
  | { name: 'waiting' }
  /** Headers alone. The pipeline's answer will be the body. */
  | { name: 'headers-sent'; relay: Relay }
  /** Headers, and what has arrived so far of the download that began with `head`. */
  | { name: 'streaming'; relay: Relay; head: Response }
  /** A response that needs nothing more from us. */
  | { name: 'complete' };

/** The response to one fetch event, which may begin before the pipeline has its answer. */
export class Reply {
  /** Settles as soon as there is something to give the page. */
  get response(): Promise<Response | typeof HAND_BACK> {
    return this.#response.promise;
  }
  /** Settles when nothing more will be added to it. Never rejects. */
  readonly ended: Promise<void>;
  /** Set if the response is from another origin than was asked, by a redirect. */
  movedTo: string | undefined;
  /** `write` sets it. It turns false once the image is evicted, or another user signs in. */
  isCurrent: () => boolean = () => false;
  readonly #canceller = new AbortController();
  readonly #response = Promise.withResolvers<Response | typeof HAND_BACK>();
  #state: State = { name: 'waiting' };

  /** `write` is the work that makes the reply. If it gives nothing, the page has cancelled. */
  constructor(
    readonly request: Request,
    readonly pageId: string,
    write: (reply: Reply) => Promise<void>,
  ) {
    const writing = Promise.resolve(this).then(write);
    this.ended = writing.catch(() => {});
    const { reject } = this.#response;
    writing.then(() => reject(this.cancelled.reason), reject);
  }

  /** The page has its response, so no other can take its place. */
  get begun(): boolean {
    return this.#state.name !== 'waiting';
  }

  /** Aborts when the page no longer waits. */
  get cancelled(): AbortSignal {
    return this.#canceller.signal;
  }

  cancel(): void {
    this.#canceller.abort();
  }

  /** Passes a download on as it arrives. Only the first download that calls this is passed on. */
  stream(transfer: Transfer, reuseSeconds?: number): void {
    const { head, declared, unread } = transfer;
    if (!this.begun) {
      this.#noteRedirect(head);
      // Another origin can hide its `Content-Encoding`, and then the length is not the body's.
      const length = head.type === 'basic' ? declared : undefined;
      const init = initFor(this.request, head, length, { via: 'miss', reuseSeconds });
      const real = realResponse(unread, this.request);
      if (real) this.give(real);
      else this.#state = { name: 'streaming', relay: this.#openRelay(init), head };
    }
    const state = this.#state;
    if (state.name === 'streaming' && state.head === head) state.relay.send(transfer);
  }

  /**
   * For an `<img>` whose answer will take long. Only a body can be cancelled, so this is how we hear
   * if it no longer waits. The type may turn out wrong, which no decoder minds, but a `fetch()` would.
   */
  sendHeaders({ entry, via }: CopyAnswer): void {
    if (this.begun || this.request.destination !== 'image') return;
    this.movedTo = entry.movedTo;
    const headers = headersFor(this.request, entry.headers, { via });
    this.#state = { name: 'headers-sent', relay: this.#openRelay({ headers }) };
  }

  /** Gives the page all of the pipeline's answer that it does not have yet. */
  async finish(answer: Answer): Promise<void> {
    const outcome = answer.kind === 'network' ? answer.outcome : undefined;
    // A download that is too large, or no image, has a part that was read and a rest that was not.
    const partlyRead = outcome?.kind === 'unusable' && outcome.transfer ? outcome : undefined;
    if (partlyRead?.transfer) this.stream(partlyRead.transfer);

    const state = this.#state;
    switch (state.name) {
      case 'waiting':
        if (answer.kind === 'copy') this.movedTo = answer.entry.movedTo;
        else if (outcome?.kind === 'image') this.#noteRedirect(outcome.response);
        return this.give(responseFor(answer, this.request));
      case 'headers-sent':
        if (partlyRead?.transfer) state.relay.send(partlyRead.transfer);
        return state.relay.end(responseFor(answer, this.request));
      case 'streaming':
        if (outcome && headOf(outcome) === state.head) return state.relay.end(partlyRead?.response);
        // The download failed and a copy answers, or it was made again for a user who has signed in.
        return state.relay.switchTo(responseFor(answer, this.request));
      case 'complete':
        if (partlyRead) hangUp(partlyRead.response);
    }
  }

  give(response: Response | typeof HAND_BACK): void {
    if (!this.begun) this.#state = { name: 'complete' };
    this.#response.resolve(response);
  }

  /** Breaks off a body that has begun. */
  fail(error: unknown): void {
    if ('relay' in this.#state) this.#state.relay.fail(error);
  }

  #noteRedirect(head: Response): void {
    if (movedTo(head, new URL(this.request.url).origin)) this.movedTo = head.url;
  }

  #openRelay(init: ResponseInit): Relay {
    const relay = new Relay(() => this.cancel());
    this.#response.resolve(new Response(relay.body, init));
    return relay;
  }
}
