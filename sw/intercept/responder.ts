import type { StrategyHandler } from 'workbox-strategies';
import { setBounded } from '../../common/bounded.js';
import {
  asImageCacheError,
  type ImageCacheError,
  isTransient,
  packError,
} from '../../common/errors.js';
import { isCameraStream } from '../../common/http/fetch.js';
import { abandon, headOf, isTooLarge, type Outcome } from '../network/download.js';
import type { Answer } from '../pipeline/answer.js';
import { hint } from '../pipeline/console.js';
import type { Core } from '../pipeline/core.js';
import type { CacheRequest, Caller, Incoming } from '../pipeline/request.js';
import { SHOW } from '../policy/intent.js';
import { variesOn } from '../policy/keys.js';
import { PageWatcher } from './page-watcher.js';
import { HAND_BACK, type Reply } from './reply.js';
import { passedOn } from './responses.js';

/** Many times as many as a browser downloads at once. */
const MAX_OPAQUE = 2000;
const MAX_CAMERAS = 100;

export type Fallback = (request: Request) => Response | undefined | Promise<Response | undefined>;

/** Takes a plain request through the pipeline, and turns what comes of it into its reply. */
export class Responder {
  readonly #pageWatcher: PageWatcher;
  /** The user's latest opaque responses, with what closes each. Nothing tells when one has ended. */
  readonly #opaque = new Map<Reply, () => void>();
  /** Their URLs. WebKit may leave our request for one open, and a host has only six connections. */
  readonly #cameras = new Map<string, true>();

  constructor(
    private readonly core: Core,
    private readonly fallback: Fallback | undefined,
  ) {
    this.#pageWatcher = new PageWatcher(core.pages);
    core.changes.listeners.add(({ reason }) => reason === 'partition' && this.#restartOpaque());
  }

  /** It rejects only if the reply has not begun, and there is nothing to give. */
  async respond(reply: Reply, handler: StrategyHandler): Promise<void> {
    if (this.#cameras.has(reply.request.url)) return reply.give(HAND_BACK);
    try {
      const { request, answer } = await this.#answerForCurrentUser(reply, handler);
      const outcome = answer.kind === 'network' ? answer.outcome : undefined;
      if (outcome?.kind === 'opaque' && request.owner.partition) {
        setBounded(this.#opaque, reply, outcome.leave, MAX_OPAQUE);
      }
      if (outcome?.kind === 'unusable' && !reply.begun && needsBrowser(reply.request, outcome)) {
        if (!isCameraStream(outcome.response)) this.#report(reply, outcome.error);
        else setBounded(this.#cameras, reply.request.url, true, MAX_CAMERAS);
        abandon(outcome);
        reply.give(HAND_BACK);
      } else await this.#deliver(reply, answer);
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
    await core.pending.applied();
    for (;;) {
      const request = await core.resolver.resolve(incomingFor(reply.request), caller);
      reply.isCurrent = () => core.isCurrent(request);
      const onStream: Caller['onStream'] = (transfer, reuseSeconds) => {
        const mayBeHandedBack = reply.request.destination === 'image' && isHtml(transfer.head);
        if (!mayBeHandedBack && !core.policy.hasOwnerLeft(request))
          reply.stream(transfer, reuseSeconds);
      };
      const answer = await core.serve(request, { ...caller, onStream });
      // A change has overtaken it in the queue.
      if (!answer) continue;
      if (!core.policy.hasOwnerLeft(request)) return { request, answer };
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

  /** An opaque body goes to its page past us, so at a sign-in its connection is all that can be stopped. */
  #restartOpaque(): void {
    for (const [reply, leave] of this.#opaque) {
      // The new user's own begin while the sign-in is still being saved.
      if (reply.isCurrent()) continue;
      this.#opaque.delete(reply);
      leave();
      this.#flushInPage(reply, { late: true });
    }
  }
}

/**
 * A camera's stream plays only if the browser fetches it by itself. And a server may keep its image
 * for `Sec-Fetch-Dest: image`, which no worker can say.
 */
function needsBrowser({ destination }: Request, outcome: Outcome & { kind: 'unusable' }): boolean {
  if (destination !== 'image' || isTooLarge(outcome)) return false;
  const head = headOf(outcome);
  // A counter often answers with an empty page, and must not count twice.
  const isPage = isHtml(head) && !!outcome.transfer?.loaded;
  return isCameraStream(head) || isPage || variesOn(head.headers).includes('sec-fetch-dest');
}

function isHtml({ headers }: Response): boolean {
  return /^text\/html/i.test(headers.get('content-type') ?? '');
}

function incomingFor(request: Request): Incoming {
  return { from: 'page', request, purpose: SHOW, cache: request.cache, timeoutMs: Infinity };
}
