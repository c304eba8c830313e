import type { StrategyHandler } from 'workbox-strategies';
import {
  asImageCacheError,
  type ImageCacheError,
  isTransient,
  packError,
} from '../../common/errors.js';
import { abandon, isCameraStream, isTooLarge } from '../network/download.js';
import type { Answer } from '../pipeline/answer.js';
import { hint } from '../pipeline/console.js';
import type { Core } from '../pipeline/core.js';
import type { CacheRequest, Caller, Incoming } from '../pipeline/request.js';
import { SHOW } from '../policy/intent.js';
import { PageWatcher } from './page-watcher.js';
import { HAND_BACK, type Reply } from './reply.js';
import { passedOn } from './responses.js';
import { leaveUnlessEnded, OpaqueStreams } from './streams.js';

export type Fallback = (request: Request) => Response | undefined | Promise<Response | undefined>;

/** Takes a plain request through the pipeline, and turns what comes of it into its reply. */
export class Responder {
  readonly #pageWatcher: PageWatcher;
  readonly #streams = new OpaqueStreams();

  constructor(
    private readonly core: Core,
    private readonly fallback: Fallback | undefined,
  ) {
    this.#pageWatcher = new PageWatcher(core.pages);
  }

  /** It rejects only if the reply has not begun, and there is nothing to give. */
  async respond(reply: Reply, handler: StrategyHandler): Promise<void> {
    try {
      const { request, answer } = await this.#answerForCurrentUser(reply, handler);
      if (await this.#isStream(reply, request, answer)) reply.give(HAND_BACK);
      else await this.#deliver(reply, answer);
    } catch (thrown) {
      if (reply.cancelled.aborted) return;
      const error = asImageCacheError(thrown, reply.request.url);
      if (!reply.begun && (await this.core.securityPolicy.mayForbid(reply.request.url))) {
        hint(
          'csp',
          `images from ${new URL(reply.request.url).origin} are not stored. Check that connect-src allows it, in the Content Security Policy of the worker's script.`,
        );
        reply.give(HAND_BACK);
        return;
      }
      this.#report(reply, error);
      if (reply.begun) reply.fail(error);
      else if (!(await this.#giveFallback(reply))) throw error;
    }
  }

  /** If another user signs in meanwhile, the picture is asked for again, as that user's. */
  async #answerForCurrentUser(
    reply: Reply,
    handler: StrategyHandler,
  ): Promise<{ request: CacheRequest; answer: Answer }> {
    const { core } = this;
    const caller = this.#callerFor(reply, handler);
    for (;;) {
      const request = await core.resolver.resolve(incomingFor(reply.request), caller);
      reply.isCurrent = () => core.isCurrent(request);
      const onStream: Caller['onStream'] = (transfer, reuseSeconds) => {
        if (!core.hasOwnerLeft(request)) reply.stream(transfer, reuseSeconds);
      };
      const answer = (await core.serve(request, { ...caller, onStream })) as Answer;
      if (!core.hasOwnerLeft(request)) return { request, answer };
      if (answer.kind === 'network') abandon(answer.outcome);
    }
  }

  #callerFor(reply: Reply, handler: StrategyHandler): Caller {
    const { request, pageId, ended } = reply;
    return {
      pageId,
      signal: reply.cancelled,
      waitUntil: (work) => handler.waitUntil(work),
      fetch: (outgoing) => {
        this.#pageWatcher.watch(pageId, ended);
        return handler.fetch(outgoing);
      },
      onProgress: (progress) => this.core.pages.tell(pageId, { url: request.url, progress }),
      onQueued: (copy) => {
        this.#pageWatcher.watch(pageId, ended, () => reply.cancel());
        reply.sendHeaders(copy);
      },
    };
  }

  async #deliver(reply: Reply, answer: Answer): Promise<void> {
    const outcome = answer.kind === 'network' ? answer.outcome : undefined;
    if (outcome?.kind === 'unusable' && !isTooLarge(outcome)) {
      this.#report(reply, outcome.error);
      if (!reply.begun && isTransient(outcome.error) && (await this.#giveFallback(reply))) {
        abandon(outcome);
        return;
      }
    }
    await reply.finish(answer);
    if (answer.kind === 'copy' && answer.isSubstitute && !answer.entry.opaque)
      this.#flushInPage(reply);
  }

  /** Has the page drop the picture from its memory cache, or it would go on reusing a substitute. */
  #flushInPage({ request, pageId }: Reply, { late = false } = {}): void {
    if (request.destination !== 'image') return;
    this.core.pages.tell(pageId, { recall: { urls: [request.url], at: Date.now(), late } });
  }

  #report({ request, pageId }: Reply, error: ImageCacheError): void {
    this.core.pages.tell(pageId, { url: request.url, error: packError(error) });
  }

  /** Gives whether there was one. It is for `<img>` alone. */
  async #giveFallback(reply: Reply): Promise<boolean> {
    const { request } = reply;
    const response = request.destination === 'image' && (await this.fallback?.(request));
    if (!response) return false;
    reply.give(passedOn(response, request, { via: 'fallback' }));
    this.#flushInPage(reply);
    return true;
  }

  /** A camera's stream of frames plays only if the browser fetches it by itself. */
  async #isStream(reply: Reply, request: CacheRequest, answer: Answer): Promise<boolean> {
    if (answer.kind === 'copy' || reply.request.destination !== 'image') return false;
    const { outcome, saved } = answer;
    if (outcome.kind === 'opaque') {
      this.#pageWatcher.watch(reply.pageId, saved, () => leaveUnlessEnded(saved, outcome.leave));
      if (request.owner.kind === 'user') {
        this.#onSignIn(request, saved, () => {
          // An opaque body goes to the page past us, so its connection is all that can be stopped.
          outcome.leave();
          this.#flushInPage(reply, { late: true });
        });
      }
      return this.#streams.isStream(request, saved, outcome.leave);
    }
    if (!isCameraStream(outcome.response)) return false;
    abandon(outcome);
    return true;
  }

  #onSignIn(request: CacheRequest, ended: Promise<unknown>, act: () => void): void {
    const { listeners } = this.core.changes;
    const listener = (): void => {
      if (this.core.hasOwnerLeft(request) && listeners.delete(listener)) act();
    };
    listeners.add(listener);
    void ended.then(() => listeners.delete(listener));
  }
}

function incomingFor(request: Request): Incoming {
  return { from: 'page', request, purpose: SHOW, cache: request.cache, timeoutMs: Infinity };
}
