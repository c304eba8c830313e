// An `<img>` asks other origins without CORS, and gets an opaque response: one that can be neither
// read nor measured, and that costs megabytes of quota. Where the host allows it, this feature
// sends an anonymous request in its place, which gives a readable one.
import { setBounded } from '../../common/bounded.js';
import { ImageCacheError } from '../../common/errors.js';
import { sniff } from '../../common/format/sniff.js';
import { area } from '../../common/image/fit.js';
import { hasForeignReferrer, isSameOrigin, type Send, sentBy } from '../network/request.js';
import { hint } from '../pipeline/console.js';
import type { Core, Feature, Serve } from '../pipeline/core.js';
import type { CacheRequest, Caller } from '../pipeline/request.js';
import { PREFETCH } from '../policy/intent.js';
import type { Entry, Put } from '../store/store.js';
import { CredentiallessPages } from './credentialless.js';
import { Hosts, isSigned } from './hosts.js';
import { Prefetches } from './prefetch.js';
import { Probes } from './probes.js';
import { isOpaque, type OnFinding, sendAnonymous, sendToNamed, sendToTrusted } from './senders.js';

const MAX_URLS = 500;
const MAX_PIXEL_BYTES = 1000;
const HIDDEN_ERROR =
  'The answer is no picture. Its host has no CORS, which hides the status, so it may be a 404. Check the URL.';

export interface CorsOptions {
  isCorsOrigin(url: URL): boolean;
  autoCors: boolean;
}

export class Cors implements Feature {
  readonly #hosts: Hosts;
  readonly #probes: Probes;
  readonly #prefetches: Prefetches;
  /** Their `Cross-Origin-Embedder-Policy` has requests to other origins go without cookies. */
  readonly #pages = new CredentiallessPages();
  /** The latest URLs for which the HTTP cache may hold the answer to a request without CORS. */
  readonly #askedWithoutCors = new Map<string, true>();

  constructor(
    private readonly options: CorsOptions,
    private readonly core: Core,
  ) {
    this.#hosts = core.store.remember('corsHosts', new Hosts());
    this.#probes = new Probes(this.#hosts);
    this.#prefetches = new Prefetches(this.#hosts, core.store);
  }

  /** Chooses how the request goes out, should it need a download. */
  serve(request: CacheRequest, given: Caller, next: Serve): ReturnType<Serve> {
    const { fetch, key } = request;
    const caller = isSameOrigin(request) ? given : this.#pages.wrap(given);
    if (this.#prefetches.takes(request)) return this.#prefetches.serve(request, caller, next);
    if (isSameOrigin(request)) return next(request, caller);
    if (fetch.request.mode !== 'no-cors') return next(this.#pastHttpCache(request), caller);

    // From here on, it is a request that would get an opaque response. A token goes with CORS anyway.
    if (fetch.addedHeaders.some(([name]) => name === 'authorization')) return next(request, caller);
    const url = new URL(fetch.request.url);
    const isNamed = fetch.addedHeaders.length > 0 || this.options.isCorsOrigin(url);
    if (isNamed) return next(anonymous(request, sendToNamed), caller);

    setBounded(this.#askedWithoutCors, key.url, true, MAX_URLS);
    const plan = this.#mayTryCors(request) ? this.#hosts.planFor(url, Date.now()) : 'as-made';
    if (plan === 'cors') return this.#serveAnonymously(request, caller, next);
    if (plan === 'probe') return this.#serveThenProbe(url, request, caller, next);
    return next(request, caller);
  }

  /** An opaque response may be an error page, so a page tries it in an `<img>` before it is kept. */
  beforeWrite(put: Put, { fetch, key }: CacheRequest, caller: Caller): Put {
    const { url, mode } = fetch.request;
    if (put.entry.opaque) {
      const inspect = async (response: Response): Promise<Partial<Entry>> => {
        const natural = await this.core.tasks.measure(caller.pageId, response);
        if (natural === 'broken') throw new ImageCacheError('not-an-image', HIDDEN_ERROR, { url });
        void this.#hintAt(key.host);
        return { natural };
      };
      return { ...put, inspect };
    }
    // We have asked for a tracking pixel without its cookies. The next must go as the page made it.
    const wasAnonymous = mode === 'no-cors' && key.host !== location.origin;
    if (wasAnonymous && isOnePixel(put.bytes)) this.#learner(new URL(url), caller)('unfit');
    // A private image that came without cookies may be a placeholder, so the opaque copy stays.
    return { ...put, replacesOpaque: !put.entry.personal || isSigned(new URL(url)) };
  }

  #mayTryCors({ fetch: { request } }: CacheRequest): boolean {
    if (!this.options.autoCors || hasForeignReferrer(request)) return false;
    // CORS sends `Origin`, which would tell the host what a page with no referrer has chosen not to.
    return !!request.referrer && !/^(no-referrer|same-origin)$/.test(request.referrerPolicy);
  }

  /** A bucket sends its CORS header only when asked, so its cached answer to an `<img>` has none. */
  #pastHttpCache(request: CacheRequest): CacheRequest {
    return sentBy(request, (sender) =>
      sender.asMade().catch((error) => {
        if (!this.#askedWithoutCors.has(request.key.url)) throw error;
        return sender.asMade({ cache: 'reload' });
      }),
    );
  }

  /** For a URL that is trusted to allow CORS. If it does not, the page's own request follows. */
  async #serveAnonymously(request: CacheRequest, caller: Caller, next: Serve): ReturnType<Serve> {
    const learn = this.#learner(new URL(request.fetch.request.url), caller);
    const answer = await next(anonymous(request, sendToTrusted(learn)), caller);
    // Only the page's look at the opaque copy tells a missing image from one that needs cookies.
    if (isOpaque(answer)) {
      caller.waitUntil(answer.saved.then(({ entry }) => entry?.natural && learn('withheld')));
    }
    return answer;
  }

  /** For a URL of which too little is known. The page's request goes first, and a probe after it. */
  #serveThenProbe(url: URL, request: CacheRequest, caller: Caller, next: Serve): ReturnType<Serve> {
    const learn = this.#learner(url, caller);
    // Only a few are probed at once. If this one is, `turn` gives the function that lets the next go.
    let turn: ReturnType<Probes['takeTurn']> | undefined;
    const send: Send = async (sender) => {
      turn ??= this.#probes.takeTurn(url);
      await turn;
      // Other requests' probes may have settled the question meanwhile.
      const isTrusted = this.#hosts.planFor(url, Date.now()) === 'cors';
      return isTrusted ? sendToTrusted(learn)(sender) : sender.asMade();
    };
    const answering = next(sentBy(request, send), caller);

    // The page has its picture by then, so this is for the store alone.
    const refetch = async (): Promise<unknown> => {
      const again = anonymous(
        { ...request, intent: { ...request.intent, ...PREFETCH }, size: undefined },
        sendAnonymous(learn),
      );
      const { signal } = new AbortController();
      const background = { ...caller, signal, onProgress: undefined, onStream: undefined };
      return (await next(again, background).catch(() => {}))?.saved;
    };
    const probe = async (): Promise<unknown> => {
      const answer = await answering.catch(() => undefined);
      // A revalidation behind a stored copy may be sent later, and nothing would end its turn.
      turn ??= Promise.resolve(undefined);
      const endTurn = await turn;
      if (!endTurn || !isOpaque(answer)) return endTurn?.();
      const copy = { request: request.fetch.request, fetch: caller.fetch, saved: answer.saved };
      await this.#probes.probe({ ...copy, refetch }).finally(endTurn);
      return Promise.all([this.core.store.writeBehind(), this.#probes.refetchTrusted(url)]);
    };
    caller.waitUntil(probe());
    return answering;
  }

  /** Gives the function that records what an anonymous request for this URL has shown. */
  #learner(url: URL, caller: Caller): OnFinding {
    return (finding) => {
      this.#hosts.learn(url, finding, Date.now());
      if (this.#hosts.changed) caller.waitUntil(this.core.store.writeBehind());
    };
  }

  async #hintAt(origin: string): Promise<void> {
    const message = `images from ${origin} are opaque, so few are stored, for offline use only. If the host sends Access-Control-Allow-Origin, add it to corsOrigins.`;
    await this.#probes.whenDone(origin);
    if (!this.#hosts.allowsCors(new URL(origin), Date.now())) hint('opaque', message);
  }
}

/** Under the key of a request without cookies, so that `load` and `fetch()` use the same copy. */
function anonymous(request: CacheRequest, send: Send): CacheRequest {
  return sentBy({ ...request, key: { ...request.key, cookies: false } }, send);
}

function isOnePixel(bytes: ArrayBuffer | undefined): boolean {
  const size = bytes && bytes.byteLength < MAX_PIXEL_BYTES && sniff(new Uint8Array(bytes))?.size;
  return !!size && area(size) === 1;
}
