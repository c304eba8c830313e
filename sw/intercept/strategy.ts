import type { RouteMatchCallback, WorkboxPlugin } from 'workbox-core';
import { Strategy, type StrategyHandler } from 'workbox-strategies';
import { hint } from '../pipeline/console.js';
import type { Core } from '../pipeline/core.js';
import { wantsWholeImage } from './match.js';
import { isClientSignal, type Observer } from './observe.js';
import { HAND_BACK, Reply } from './reply.js';
import { type Fallback, Responder } from './responder.js';
import { SelfRedirects } from './self-redirects.js';

export interface StrategyOptions {
  match: RouteMatchCallback;
  fallback?: Fallback;
  plugins: WorkboxPlugin[];
}

/** The way in for `<img>`, CSS and `fetch()`. */
export class ImageStrategy extends Strategy {
  readonly #appMatch: RouteMatchCallback;
  readonly #responder: Responder;
  /** Requests that we took and gave back to the browser. Their next fetch event is left alone. */
  readonly #handedBack = new SelfRedirects<true>();
  /**
   * Browsers reuse a picture from their memory in later pages, whoever is signed in by then and
   * wherever its URL now redirects. An opaque response cannot be given headers that forbid it, but
   * a redirect on the way to it does. And only a redirect shows the page's Content Security Policy
   * that a response which we have made is from another origin.
   */
  readonly #held = new SelfRedirects<{ response: Response; reply: Reply }>();

  constructor(
    { match, fallback, plugins }: StrategyOptions,
    private readonly core: Core,
    private readonly observer: Observer,
  ) {
    super({ plugins });
    this.#appMatch = match;
    this.#responder = new Responder(core, fallback);
  }

  /** Whether a fetch event is one for this strategy. */
  readonly match: RouteMatchCallback = (route) => {
    const { request, url, event } = route;
    if (request.method !== 'GET' || request.mode === 'navigate') return false;
    if (event instanceof FetchEvent) this.observer.see(event);
    if (isClientSignal(request) || this.#held.expects(pageOf(event), request)) return true;
    if (this.#handedBack.take(pageOf(event), request)) return false;
    // What the app's callback gives goes on to the plugins, as their `params`.
    const matched = this.#appMatch(route);
    return matched && this.#canFetch(url) ? matched : false;
  };

  protected override async _handle(request: Request, handler: StrategyHandler): Promise<Response> {
    if (isClientSignal(request)) return this.observer.answerSignal(handler.event as FetchEvent);
    // Firefox and WebKit log this promise as unhandled when an image fails, as many do offline.
    (handler.event as FetchEvent).handled?.catch(() => {});
    const pageId = pageOf(handler.event);
    // An app may route without `match`, and then a request that was handed back would go round.
    if (!wantsWholeImage(request) || this.#handedBack.take(pageId, request)) {
      return handler.fetch(request);
    }
    const isImage = request.destination === 'image';
    const held = isImage ? this.#held.take(pageId, request) : undefined;
    // An `<img>` that was removed never follows its redirect, and the next one may be another user's.
    if (held?.reply.isCurrent()) return held.response;

    const reply = new Reply(request, pageId, (own) => this.#responder.respond(own, handler));
    void handler.waitUntil(reply.ended.then(() => this.core.pages.posted));

    const response = await reply.response;
    if (response === HAND_BACK) return this.#handedBack.send(pageId, request, true);
    const url = response.type === 'opaque' ? request.url : reply.movedTo;
    if (!isImage || !url) return response;
    return this.#held.send(pageId, { url, mode: request.mode }, { response, reply });
  }

  #canFetch(url: URL): boolean {
    if (!url.username && !url.password) return !this.core.securityPolicy.forbids(url.href);
    hint(
      'credentials',
      'images are not stored, as their URLs have a user name or password in them, which a worker may not fetch.',
    );
    return false;
  }
}

/** Events other than `fetch` have no page. */
function pageOf(event: ExtendableEvent): string {
  return (event as FetchEvent).clientId ?? '';
}
