import type { RouteMatchCallback, WorkboxPlugin } from 'workbox-core';
import { Strategy, type StrategyHandler } from 'workbox-strategies';
import {
  asImageCacheError,
  type ImageCacheError,
  isTransient,
  packError,
} from '../../common/errors.js';
import { FLUSH_ACCEPT } from '../../common/messages.js';
import { abandon, isCameraStream } from '../network/download.js';
import type { Answer } from '../pipeline/answer.js';
import { hint } from '../pipeline/console.js';
import type { Pipeline } from '../pipeline/pipeline.js';
import type { Caller } from '../pipeline/request.js';
import { HandBacks } from './hand-back.js';
import { wantsWholeImage } from './match.js';
import { Presence } from './presence.js';
import { Reply } from './reply.js';
import { OpaqueStreams } from './streams.js';

export interface StrategyOptions {
  match: RouteMatchCallback;
  fallback?: (request: Request) => Response | undefined | Promise<Response | undefined>;
  plugins: WorkboxPlugin[];
}

/** The way in for `<img>`, CSS and `fetch()`. */
export class ImageStrategy extends Strategy {
  readonly #options: StrategyOptions;
  readonly #pipeline: Pipeline;
  readonly #presence: Presence;
  readonly #handBacks = new HandBacks();
  readonly #streams = new OpaqueStreams();

  constructor(options: StrategyOptions, pipeline: Pipeline) {
    super({ plugins: options.plugins });
    this.#options = options;
    this.#pipeline = pipeline;
    this.#presence = new Presence(pipeline.pages);
  }

  /** Whether a fetch event is one for this strategy. */
  readonly match: RouteMatchCallback = (route) => {
    const { request, url } = route;
    // In a browser too old to run a download, images must still come from the network.
    if (request.method !== 'GET' || request.mode === 'navigate' || !AbortSignal.any) return false;
    if (request.headers.get('accept') === FLUSH_ACCEPT) return true;
    if (this.#handBacks.takeExpected(request.url)) return false;
    // What the app's callback gives goes on to the plugins, as their `params`.
    const matched = this.#options.match(route);
    return matched && this.#canFetch(url) ? matched : false;
  };

  protected override async _handle(request: Request, handler: StrategyHandler): Promise<Response> {
    if (request.headers.get('accept') === FLUSH_ACCEPT) return new Response(null, { status: 204 });
    // The second is for an app that routes without `match`, where a hand-back would go round.
    if (!wantsWholeImage(request) || this.#handBacks.takeExpected(request.url)) {
      return handler.fetch(request);
    }
    // Firefox and WebKit log this promise as unhandled when an image fails, as many do offline.
    (handler.event as FetchEvent).handled?.catch(() => {});
    return new Promise((respond, reject) => {
      void handler.waitUntil(this.#serve(request, handler, respond).catch(reject));
    });
  }

  async #serve(
    request: Request,
    handler: StrategyHandler,
    respond: (response: Response) => void,
  ): Promise<void> {
    const { pages, resolver, network } = this.#pipeline;
    const { url } = request;
    // Events other than `fetch` have no page.
    const pageId = (handler.event as FetchEvent).clientId ?? '';
    const left = new AbortController();
    const reply = new Reply(request, respond, () => left.abort());
    const watches: (() => void)[] = [];
    const caller: Caller = {
      signal: left.signal,
      waitUntil: (work) => handler.waitUntil(work),
      fetch: (outgoing) => {
        watches.push(this.#presence.watch(pageId));
        return handler.fetch(outgoing);
      },
      onProgress: (progress) => pages.tell(pageId, { url, progress }),
      onStream: (transfer) => reply.stream(transfer),
      onQueued: (entry) => {
        watches.push(this.#presence.watch(pageId, () => left.abort()));
        reply.hold(entry);
      },
    };

    try {
      const resolved = await resolver.resolve(
        {
          request,
          plain: true,
          want: 'bytes',
          keep: 'original',
          cache: request.cache,
          mayDownload: true,
          timeoutMs: Infinity,
        },
        caller.fetch,
      );
      const answer = (await this.#pipeline.answer(resolved, caller)) as Answer;
      if (await this.#isStream(request, pageId, answer)) reply.give(this.#handBacks.handBack(url));
      else await this.#finish(request, pageId, reply, answer);
    } catch (thrown) {
      if (left.signal.aborted) return;
      const error = asImageCacheError(thrown, url);
      if (reply.begun) reply.fail(error);
      else if (network.securityPolicy.forbids(url)) {
        hint('csp', `some images are not stored. ${error.message}`);
        return reply.give(this.#handBacks.handBack(url));
      }
      await this.#report(request, pageId, reply, error);
      if (!reply.begun) throw error;
    } finally {
      for (const stop of watches) stop();
    }
    await pages.posted;
  }

  async #finish(request: Request, pageId: string, reply: Reply, answer: Answer): Promise<void> {
    const outcome = answer.kind === 'network' ? answer.outcome : undefined;
    // An image that is merely too large to store shows all the same.
    if (outcome?.kind === 'unusable' && outcome.error.code !== 'too-large') {
      const hadBegun = reply.begun;
      await this.#report(request, pageId, reply, outcome.error, isTransient(outcome.error));
      if (reply.begun && !hadBegun) return abandon(outcome);
    }
    reply.finish(answer);
  }

  /** Tells the page of a failure, and gives an `<img>` the fallback if there is nothing to show. */
  async #report(
    request: Request,
    pageId: string,
    reply: Reply,
    error: ImageCacheError,
    nothingToShow = true,
  ): Promise<void> {
    this.#pipeline.pages.tell(pageId, { url: request.url, error: packError(error) });
    if (reply.begun || !nothingToShow || request.destination !== 'image') return;
    const fallback = await this.#options.fallback?.(request);
    if (fallback) reply.give(fallback);
  }

  /** A camera's stream of frames plays only if the browser fetches it by itself. */
  async #isStream(request: Request, pageId: string, answer: Answer): Promise<boolean> {
    if (answer.kind === 'copy' || request.destination !== 'image') return false;
    const { outcome, saved } = answer;
    if (outcome.kind === 'opaque') {
      void saved.then(this.#presence.watch(pageId, outcome.leave));
      return this.#streams.isStream(new URL(request.url), saved, outcome.leave);
    }
    if (!isCameraStream(outcome.response)) return false;
    abandon(outcome);
    return true;
  }

  #canFetch(url: URL): boolean {
    if (url.username || url.password) {
      hint(
        'credentials',
        'images are not stored, as their URLs have a user name or password in them, which a worker may not fetch.',
      );
      return false;
    }
    return !this.#pipeline.network.securityPolicy.forbids(url.href);
  }
}
