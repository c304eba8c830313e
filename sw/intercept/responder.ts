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
import type { Pipeline } from '../pipeline/pipeline.js';
import type { CacheRequest, Caller, Incoming } from '../pipeline/request.js';
import type { Hit } from '../store/store.js';
import { PageWatcher } from './page-watcher.js';
import type { Reply } from './reply.js';
import { OpaqueStreams } from './streams.js';

export type Fallback = (request: Request) => Response | undefined | Promise<Response | undefined>;

/** Takes a plain request through the pipeline, and turns what comes of it into its reply. */
export class Responder {
  readonly #pageWatcher: PageWatcher;
  readonly #streams = new OpaqueStreams();

  constructor(
    private readonly pipeline: Pipeline,
    private readonly fallback: Fallback | undefined,
  ) {
    this.#pageWatcher = new PageWatcher(pipeline.pages);
  }

  /** It rejects only if the reply has not begun, and there is nothing to give. */
  async respond(reply: Reply, handler: StrategyHandler): Promise<void> {
    const { resolver, network, lender } = this.pipeline;
    const caller = this.#callerFor(reply, handler);
    try {
      const request = await resolver.resolve(incomingFor(reply.request), caller.fetch);
      if (reply.request.destination === 'image')
        lender.track(reply.request.url, request, reply.ended);
      reply.owner = {
        lend: (answer) => this.#lend(reply, request, answer, caller),
        isCurrent: () => this.pipeline.isCurrent(request),
      };
      const answer = (await this.pipeline.answer(request, caller)) as Answer;
      if (await this.#isStream(reply, request, answer)) reply.handBack();
      else await this.#deliver(reply, answer);
    } catch (thrown) {
      if (reply.cancelled.aborted) return;
      const error = asImageCacheError(thrown, reply.request.url);
      if (!reply.begun && (await network.securityPolicy.mayForbid(reply.request.url))) {
        hint(
          'csp',
          `images from ${new URL(reply.request.url).origin} are not stored. Check that connect-src allows it, in the Content Security Policy of the worker's script.`,
        );
        reply.handBack();
        return;
      }
      this.#report(reply, error);
      if (reply.begun) reply.fail(error);
      else if (!(await this.#giveFallback(reply))) throw error;
    }
  }

  #callerFor(reply: Reply, handler: StrategyHandler): Caller {
    const { request, pageId, ended } = reply;
    return {
      signal: reply.cancelled,
      waitUntil: (work) => handler.waitUntil(work),
      fetch: (outgoing) => {
        this.#pageWatcher.watch(pageId, ended);
        return handler.fetch(outgoing);
      },
      onProgress: (progress) => this.pipeline.pages.tell(pageId, { url: request.url, progress }),
      onStream: (transfer) => reply.stream(transfer),
      onQueued: (entry) => {
        this.#pageWatcher.watch(pageId, ended, () => reply.cancel());
        reply.hold(entry);
      },
    };
  }

  #lend(reply: Reply, request: CacheRequest, answer: Hit | Response, caller: Caller): number {
    const { url, destination } = reply.request;
    const seconds = destination === 'image' ? this.pipeline.lender.lend(url, request, answer) : 0;
    if (seconds > 0) caller.waitUntil(this.pipeline.store.writeBehind());
    return seconds;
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
    reply.finish(answer);
  }

  #report({ request, pageId }: Reply, error: ImageCacheError): void {
    this.pipeline.pages.tell(pageId, { url: request.url, error: packError(error) });
  }

  /** Gives whether there was one. It is for `<img>` alone. */
  async #giveFallback(reply: Reply): Promise<boolean> {
    const { request } = reply;
    const response = request.destination === 'image' && (await this.fallback?.(request));
    if (response) reply.give(response);
    return !!response;
  }

  /** A camera's stream of frames plays only if the browser fetches it by itself. */
  async #isStream(reply: Reply, request: CacheRequest, answer: Answer): Promise<boolean> {
    if (answer.kind === 'copy' || reply.request.destination !== 'image') return false;
    const { outcome, saved } = answer;
    if (outcome.kind === 'opaque') {
      this.#pageWatcher.watch(reply.pageId, saved, outcome.leave);
      return this.#streams.isStream(request, saved, outcome.leave);
    }
    if (!isCameraStream(outcome.response)) return false;
    abandon(outcome);
    return true;
  }
}

function incomingFor(request: Request): Incoming {
  return {
    request,
    plain: true,
    want: 'bytes',
    keep: 'original',
    cache: request.cache,
    mayDownload: true,
    timeoutMs: Infinity,
  };
}
