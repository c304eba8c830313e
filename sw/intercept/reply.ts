import { hangUp, type Transfer } from '../../common/http/transfer.js';
import type { Answer, CopyAnswer } from '../pipeline/answer.js';
import { movedTo } from '../pipeline/entry.js';
import { Relay } from './relay.js';
import { headersFor, initFor, realResponse, responseFor } from './responses.js';

/** In place of a response: the browser is to fetch it by itself. */
export const HAND_BACK = Symbol('hand back');

/** The reply to one plain request, which may begin before the pipeline has its answer. */
export class Reply {
  /** Settles as soon as there is something to give the page. */
  readonly response: Promise<Response | typeof HAND_BACK>;
  /** Settles when nothing more will be added to it. Never rejects. */
  readonly ended: Promise<void>;
  /** The page has its response, so no other can take its place. */
  begun = false;
  /** Set if the response is from another origin than was asked, by a redirect. */
  movedTo: string | undefined;
  /** False once the image was evicted, or another user has signed in. */
  isCurrent: () => boolean = () => false;
  readonly #canceller = new AbortController();
  #respond: (response: Response | typeof HAND_BACK) => void = () => {};
  #relay: Relay | undefined;
  /** Whose bytes the body has begun with. */
  #streamed: 'these' | 'earlier' | undefined;

  /** `write` is the work that makes the reply. */
  constructor(
    readonly request: Request,
    readonly pageId: string,
    write: (reply: Reply) => Promise<void>,
  ) {
    const writing = Promise.resolve(this).then(write);
    this.ended = writing.catch(() => {});
    this.response = new Promise((resolve, reject) => {
      this.#respond = resolve;
      writing.then(() => reject(this.cancelled.reason), reject);
    });
  }

  /** Aborts when the page no longer waits. */
  get cancelled(): AbortSignal {
    return this.#canceller.signal;
  }

  cancel(): void {
    this.#canceller.abort();
  }

  /** Passes a download on as it arrives. */
  stream(transfer: Transfer, reuseSeconds?: number): void {
    if (!this.begun) {
      const { head, declared, unread } = transfer;
      // Another origin can hide its `Content-Encoding`, and then the length is not the body's.
      const length = head.type === 'basic' ? declared : undefined;
      const real = realResponse(unread, this.request);
      this.#noteRedirect(head);
      if (real) this.give(real);
      else this.#beginRelay(initFor(this.request, head, length, { via: 'miss', reuseSeconds }));
      this.#streamed = 'these';
    }
    if (this.#streamed === 'these') this.#relay?.send(transfer);
  }

  /** The answer that it was waiting for will not do, and another follows. */
  startOver(): void {
    this.#streamed &&= 'earlier';
  }

  /**
   * Gives an `<img>` its headers early, since only a body can be cancelled, and so we hear if it no
   * longer waits. The type may turn out wrong, which no decoder minds, but a `fetch()` would.
   */
  hold({ entry, via }: CopyAnswer): void {
    if (this.begun || this.request.destination !== 'image') return;
    this.movedTo = entry.movedTo;
    this.#beginRelay({ headers: headersFor(this.request, entry.headers, { via }) });
  }

  async finish(answer: Answer): Promise<void> {
    const outcome = answer.kind === 'network' ? answer.outcome : undefined;
    const partlyRead = outcome?.kind === 'unusable' ? outcome : undefined;
    if (this.#streamed === 'earlier')
      await this.#relay?.switchTo(responseFor(answer, this.request));
    else if (partlyRead?.transfer) {
      this.stream(partlyRead.transfer);
      if (this.#relay) this.#relay.end(partlyRead.response);
      else hangUp(partlyRead.response);
    } else if (this.#streamed) this.#relay?.end();
    else if (this.#relay) this.#relay.end(responseFor(answer, this.request));
    else {
      if (answer.kind === 'copy') this.movedTo = answer.entry.movedTo;
      else if (outcome?.kind === 'image') this.#noteRedirect(outcome.response);
      this.give(responseFor(answer, this.request));
    }
  }

  give(response: Response): void {
    this.begun = true;
    this.#respond(response);
  }

  handBack(): void {
    this.begun = true;
    this.#respond(HAND_BACK);
  }

  fail(error: unknown): void {
    this.#relay?.fail(error);
  }

  #noteRedirect(head: Response): void {
    if (movedTo(head, new URL(this.request.url).origin)) this.movedTo = head.url;
  }

  #beginRelay(init: ResponseInit): void {
    this.#relay = new Relay(() => this.cancel());
    this.give(new Response(this.#relay.body, init));
  }
}
