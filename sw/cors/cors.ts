import { setBounded } from '../../common/bounded.js';
import { hasCode, ImageCacheError } from '../../common/errors.js';
import { sniff } from '../../common/format/sniff.js';
import { area } from '../../common/image/fit.js';
import {
  type HowToFetch,
  hasForeignReferrer,
  isSameOrigin,
  type Send,
} from '../network/request.js';
import type { Answer, NetworkAnswer } from '../pipeline/answer.js';
import { hint } from '../pipeline/console.js';
import type { Core, Feature, Serve } from '../pipeline/core.js';
import type { CacheRequest, Caller } from '../pipeline/request.js';
import type { Entry, Put } from '../store/store.js';
import { CredentiallessPages } from './credentialless.js';
import { type Finding, Hosts, isSigned } from './hosts.js';
import { PrefetchSender } from './prefetch.js';
import { Scouts } from './scouts.js';
import { sendAgain, sendNamed, sendTrusting } from './tries.js';

const MAX_URLS = 500;
const HIDDEN_ERROR =
  'The answer is no picture. Its host has no CORS, which hides the status, so it may be a 404. Check the URL.';

export interface CorsOptions {
  isCorsOrigin(url: URL): boolean;
  autoCors: boolean;
}

/**
 * An `<img>` asks other origins without CORS, and gets a response that can be neither measured nor
 * checked. This gets a readable one where the host allows it, and has a page look at the others.
 */
export class Cors implements Feature {
  readonly #hosts: Hosts;
  readonly #scouts: Scouts;
  readonly #prefetches: PrefetchSender;
  readonly #pages = new CredentiallessPages();
  readonly #askedWithoutCors = new Map<string, true>();

  constructor(
    private readonly options: CorsOptions,
    private readonly core: Core,
  ) {
    this.#hosts = core.store.remember('corsHosts', new Hosts());
    this.#scouts = new Scouts(this.#hosts);
    this.#prefetches = new PrefetchSender(this.#hosts, core.store);
  }

  serve(request: CacheRequest, given: Caller, next: Serve): ReturnType<Serve> {
    const { fetch, want } = request;
    const caller = isSameOrigin(request) ? given : this.#pages.wrap(given);
    if (fetch.request.mode !== 'no-cors') {
      // An opaque copy can still serve a plain `<img>`, which sends no headers of the app's.
      const mayBeOpaque = want === 'stored' && !hasOwnHeaders(fetch);
      if (mayBeOpaque) return this.#prefetch(request, caller, next);
      if (isSameOrigin(request)) return next(request, caller);
      // A bucket sends its CORS header only when asked, so its answer to an `<img>`, which the HTTP
      // cache now holds, fails this request.
      const send: Send = (sender) =>
        sender.asMade().catch((error) => {
          if (!this.#askedWithoutCors.has(request.key.url)) throw error;
          return sender.asMade({ cache: 'reload' });
        });
      return next({ ...request, fetch: { ...fetch, send } }, caller);
    }
    const hasToken = fetch.addedHeaders.some(([name]) => name === 'authorization');
    if (isSameOrigin(request) || hasToken) return next(request, caller);

    const url = new URL(fetch.request.url);
    if (fetch.addedHeaders.length > 0 || this.options.isCorsOrigin(url)) {
      return next(anonymous(request, sendNamed), caller);
    }
    setBounded(this.#askedWithoutCors, request.key.url, true, MAX_URLS);
    const plan = this.#mayTry(request) ? this.#hosts.planFor(url, Date.now()) : 'as-made';
    if (plan === 'as-made') return next(request, caller);
    if (plan === 'scout') return this.#scout(url, request, caller, next);
    return this.#trust(url, request, caller, next);
  }

  /** An opaque response is kept only if the page that asked finds that it is a picture, or cannot say. */
  beforeWrite(put: Put, { fetch, key }: CacheRequest, caller: Caller): Put {
    const { url } = fetch.request;
    if (put.entry.opaque) {
      const inspect = async (response: Response): Promise<Partial<Entry>> => {
        const natural = await this.core.tasks.measure(caller.pageId, response);
        if (natural === 'broken') throw new ImageCacheError('not-an-image', HIDDEN_ERROR, { url });
        this.#hintAt(key.host);
        return { natural };
      };
      return { ...put, inspect };
    }
    // A counter has been taken for a map.
    const isUpgrade = fetch.request.mode === 'no-cors' && key.host !== location.origin;
    const size =
      isUpgrade &&
      put.bytes &&
      put.bytes.byteLength < 1000 &&
      sniff(new Uint8Array(put.bytes))?.size;
    if (size && area(size) === 1) this.#learn(new URL(url), 'unfit', caller);
    // A readable copy is at least as good as an opaque one, unless it may be what a stranger gets.
    return { ...put, replacesOpaque: !put.entry.personal || isSigned(new URL(url)) };
  }

  /** CORS sends `Origin`, which would tell the host what the page has chosen not to. */
  #mayTry({ fetch: { from, request } }: CacheRequest): boolean {
    const isAnonymous =
      !request.referrer || /^(no-referrer|same-origin)$/.test(request.referrerPolicy);
    // A client asks as an `<img>` only after CORS has failed.
    return (
      this.options.autoCors && from !== 'client' && !isAnonymous && !hasForeignReferrer(request)
    );
  }

  /** If CORS fails, only a page can tell a missing image from one that strangers do not get. */
  async #trust(url: URL, request: CacheRequest, caller: Caller, next: Serve): ReturnType<Serve> {
    const answer = await next(anonymous(request, this.#trusting(url, caller)), caller);
    if (isOpaque(answer)) {
      const noting = answer.saved.then(({ entry }) => {
        if (entry?.natural) this.#learn(url, 'withheld', caller);
      });
      caller.waitUntil(noting);
    }
    return answer;
  }

  #scout(url: URL, request: CacheRequest, caller: Caller, next: Serve): ReturnType<Serve> {
    let enlisting: ReturnType<Scouts['enlist']> | undefined;
    const send: Send = async (sender) => {
      enlisting ??= this.#scouts.enlist(url);
      await enlisting;
      const isTrusted = this.#hosts.planFor(url, Date.now()) === 'cors';
      return isTrusted ? this.#trusting(url, caller)(sender) : sender.asMade();
    };
    const answering = next({ ...request, fetch: { ...request.fetch, send } }, caller);
    const followUp = async (answer: Answer | undefined): Promise<void> => {
      const onReported = await enlisting;
      if (!onReported) return;
      const report = await this.#report(url, request, caller, next, answer).finally(onReported);
      await report?.reading;
    };
    caller.waitUntil(answering.catch(() => undefined).then(followUp));
    return answering;
  }

  async #report(
    url: URL,
    request: CacheRequest,
    caller: Caller,
    next: Serve,
    answer: Answer | undefined,
  ): Promise<{ reading: Promise<unknown> } | undefined> {
    if (!isOpaque(answer)) return undefined;
    const { saved } = answer;
    const readAgain = async (): Promise<void> => {
      // After the opaque copy, whose place it takes.
      await saved;
      const send: Send = (sender) =>
        sendAgain(sender, (finding) => this.#learn(url, finding, caller));
      const again = anonymous({ ...request, want: 'stored', size: undefined }, send);
      const behind = {
        ...caller,
        signal: new AbortController().signal,
        onProgress: undefined,
        onStream: undefined,
      };
      const read = await next(again, behind).catch(() => {});
      await read?.saved;
    };
    const report = await this.#scouts.report({
      request: request.fetch.request,
      fetch: caller.fetch,
      saved,
      readAgain,
    });
    caller.waitUntil(this.core.store.writeBehind());
    return report;
  }

  /** If a repair meets an error page, a copy that a page has seen to be a picture is still good. */
  async #prefetch(request: CacheRequest, caller: Caller, next: Serve): ReturnType<Serve> {
    const send: Send = (sender) => this.#prefetches.send(request, sender);
    const answer = await next({ ...request, fetch: { ...request.fetch, send } }, caller);
    if (!isOpaque(answer) || !hasCode((await answer.saved).error, 'not-an-image')) return answer;
    this.#prefetches.forgive(request);
    const offline = { ...request, fetch: { ...request.fetch, cache: 'only-if-cached' } } as const;
    const copy = await next(offline, caller).catch(() => {});
    return copy?.entry?.natural && request.fetch.cache !== 'reload' ? copy : answer;
  }

  #trusting(url: URL, caller: Caller): Send {
    return (sender) => sendTrusting(sender, (finding) => this.#learn(url, finding, caller));
  }

  #learn(url: URL, finding: Finding, caller: Caller): void {
    this.#hosts.learn(url, finding, Date.now());
    if (this.#hosts.changed) caller.waitUntil(this.core.store.writeBehind());
  }

  #hintAt(origin: string): void {
    const message = `images from ${origin} are opaque, so few are stored, for offline use only. If the host sends Access-Control-Allow-Origin, add it to corsOrigins.`;
    void this.#scouts.whenBack(origin).then(() => {
      if (!this.#hosts.allowsCors(new URL(origin), Date.now())) hint('opaque', message);
    });
  }
}

/** Its copy is then the one that `load` and `fetch()` use too. */
function anonymous(request: CacheRequest, send: Send): CacheRequest {
  return { ...request, key: { ...request.key, cookies: false }, fetch: { ...request.fetch, send } };
}

function isOpaque(
  answer: Answer | undefined,
): answer is NetworkAnswer & { outcome: { kind: 'opaque' } } {
  return answer?.kind === 'network' && answer.outcome.kind === 'opaque';
}

function hasOwnHeaders({ request, addedHeaders }: HowToFetch): boolean {
  return addedHeaders.length > 0 || [...request.headers.keys()].some((name) => name !== 'accept');
}
