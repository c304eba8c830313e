// An `<img>` asks other origins without CORS, and gets an opaque response: one that can be neither
// read nor measured, and that costs megabytes of quota. Where the host allows it, this feature
// sends an anonymous request in its place, which gives a readable one.
import { setBounded } from '../../common/bounded.js';
import { ImageCacheError, isTransient, notCached } from '../../common/errors.js';
import { sniff } from '../../common/format/sniff.js';
import { area, isSameSize, type Size } from '../../common/image/fit.js';
import { hasForeignReferrer, isSameOrigin, type Send, sentBy } from '../network/request.js';
import type { Answer } from '../pipeline/answer.js';
import { hint } from '../pipeline/console.js';
import type { Core, Feature, Serve } from '../pipeline/core.js';
import type { CacheRequest, Caller } from '../pipeline/request.js';
import { STORE_VIEWED } from '../policy/intent.js';
import type { Entry, Put } from '../store/store.js';
import { CredentiallessPages } from './credentialless.js';
import { Hosts, isSigned } from './hosts.js';
import { Prefetches } from './prefetch.js';
import { Probes, type Viewed } from './probes.js';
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
  /** A caller's `fetch` works only while its event lasts, and the latest waits for every probe. */
  #latestFetch: Caller['fetch'] = (request) => fetch(request);

  constructor(
    private readonly options: CorsOptions,
    private readonly core: Core,
  ) {
    this.#hosts = core.store.remember('hosts', new Hosts());
    core.changes.listeners.add(({ reason }) => {
      if (reason !== 'partition') return;
      this.#hosts.forgetFindings();
      if (this.#hosts.changed) void core.store.writeBehind();
    });
    this.#probes = new Probes(this.#hosts);
    this.#prefetches = new Prefetches(this.#hosts, core.store);
  }

  /** Chooses how the request goes out, should it need a download. */
  serve(request: CacheRequest, given: Caller, next: Serve): ReturnType<Serve> {
    const { fetch } = request;
    const caller = isSameOrigin(request) ? given : this.#pages.wrap(given);
    if (this.#prefetches.takes(request)) return this.#prefetches.serve(request, caller, next);
    if (isSameOrigin(request)) return next(request, caller);
    if (fetch.request.mode !== 'no-cors') return next(this.#pastHttpCache(request), caller);

    // From here on, it is a request that would get an opaque response. A token goes with CORS anyway.
    if (fetch.addedHeaders.some(([name]) => name === 'authorization')) return next(request, caller);
    const answering = this.#serveNoCors(request, caller, next);
    const isPlain = fetch.from === 'page' && fetch.addedHeaders.length === 0;
    return isPlain
      ? answering.catch((error) => this.#fromHttpCache(request, caller, next, error))
      : answering;
  }

  /** An opaque response that is prefetched may be an error page, so a page tries it in an `<img>`. */
  beforeWrite(put: Put, { fetch, key }: CacheRequest, caller: Caller): Put {
    const { url, mode } = fetch.request;
    if (put.entry.opaque) {
      const inspect = async (response: Response): Promise<Partial<Entry>> => {
        const natural = await this.core.tasks.measure(caller.pageId, response);
        if (natural === 'broken') throw new ImageCacheError('not-an-image', HIDDEN_ERROR, { url });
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

  async #serveNoCors(request: CacheRequest, caller: Caller, next: Serve): ReturnType<Serve> {
    const { fetch, key } = request;
    const url = new URL(fetch.request.url);
    const isNamed = fetch.addedHeaders.length > 0 || this.options.isCorsOrigin(url);
    if (isNamed) return next(anonymous(request, sendToNamed), caller);

    setBounded(this.#askedWithoutCors, key.url, true, MAX_URLS);
    const plan = this.#mayTryCors(request) ? this.#hosts.planFor(url, Date.now()) : 'as-made';
    if (plan === 'cors') return this.#serveAnonymously(request, caller, next);
    if (!fetch.fromHttpCache) {
      return plan === 'probe'
        ? this.#serveThenProbe(url, request, caller, next)
        : next(opaque(request), caller);
    }
    // The page has shown it past the worker, and only a readable copy would be worth another request.
    const { request: shown } = fetch;
    const measure = async (): ReturnType<Required<Viewed>['measure']> => {
      const { referrer, referrerPolicy } = shown;
      const again = new Request(shown, { cache: 'force-cache', referrer, referrerPolicy });
      return this.core.tasks.measure(caller.pageId, await caller.fetch(again));
    };
    if (plan === 'probe')
      await this.#probe(request, caller, next, () => measure().catch(() => 'broken'));
    throw notCached(url.href);
  }

  /** The browser's own cache gives even a stale copy, and knows which cookies that was for. */
  async #fromHttpCache(
    request: CacheRequest,
    caller: Caller,
    next: Serve,
    error: unknown,
  ): ReturnType<Serve> {
    const cached = sentBy(opaque(request), (sender) => sender.asMade({ cache: 'force-cache' }));
    const { route } = this.core.policy.verdictOn(cached, undefined);
    if (!isTransient(error) || route !== 'browser') throw error;
    return next(cached, caller);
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
        // Not `reload`, which would delete that answer although the network may be down.
        return sender.asMade({ cache: 'no-store' });
      }),
    );
  }

  /** For a URL that is trusted to allow CORS. If it does not, the page's own request follows. */
  async #serveAnonymously(request: CacheRequest, caller: Caller, next: Serve): ReturnType<Serve> {
    const learn = this.#learner(new URL(request.fetch.request.url), caller);
    const answer = await next(anonymous(request, sendToTrusted(learn)), caller);
    // Only a page's look at the opaque answer tells a missing image from one that needs cookies.
    if (isOpaque(answer)) {
      const measuring = this.core.tasks.measure(caller.pageId, answer.outcome.response);
      caller.waitUntil(measuring.then((size) => typeof size === 'object' && learn('withheld')));
    }
    return answer;
  }

  /** For a URL of which too little is known. The page's request goes first, and a probe after it. */
  #serveThenProbe(url: URL, request: CacheRequest, caller: Caller, next: Serve): ReturnType<Serve> {
    const learn = this.#learner(url, caller);
    // Only a few are probed at once. If this one is, `turn` gives the function that lets the next go.
    let turn: ReturnType<Probes['takeTurn']> | undefined;
    let endTurn: (() => void) | undefined;
    const send: Send = async (sender) => {
      turn ??= this.#probes.takeTurn(url);
      endTurn = await turn;
      // Other requests' probes may have settled the question meanwhile.
      const isTrusted = this.#hosts.planFor(url, Date.now()) === 'cors';
      return isTrusted ? sendToTrusted(learn)(sender) : sender.asMade();
    };
    const answering = next(sentBy(opaque(request), send), caller);
    const probe = async (answer: Answer | undefined): Promise<void> => {
      // A revalidation behind a stored copy may be sent later, and nothing would end its turn.
      turn ??= Promise.resolve(undefined);
      if (!isOpaque(answer)) return (await turn)?.();
      const measuring = endTurn && this.core.tasks.measure(caller.pageId, answer.outcome.response);
      await this.#probe(request, caller, next, measuring && (() => measuring), endTurn);
    };
    caller.waitUntil(answering.then(probe, () => probe(undefined)));
    return answering;
  }

  /** The page has its picture by now, so these requests are for the store alone. */
  async #probe(
    request: CacheRequest,
    caller: Caller,
    next: Serve,
    measure: Viewed['measure'],
    onProbed?: () => void,
  ): Promise<void> {
    const url = new URL(request.fetch.request.url);
    const learn = this.#learner(url, { waitUntil() {} });
    const store = async (send: Send): Promise<unknown> => {
      const intent = { ...STORE_VIEWED, usesCopy: 'never', allowsFallback: false } as const;
      const again = anonymous({ ...request, intent, size: undefined, mayDownload: true }, send);
      const background = {
        pageId: caller.pageId,
        signal: AbortSignal.any([]),
        fetch: this.#latestFetch,
        waitUntil() {},
      };
      return (await next(again, background).catch(() => {}))?.saved;
    };
    const hasSize =
      (size: Size | undefined) =>
      async (response: Response): Promise<boolean> => {
        const own = size && (await this.core.tasks.measure(caller.pageId, response));
        return !size || !own || (own !== 'broken' && isSameSize(own, size));
      };
    this.#latestFetch = caller.fetch;
    await this.#probes
      .add({
        url,
        measure,
        probe: (size) => store(sendAnonymous(learn, hasSize(size))),
        copy: () => store(sendAnonymous(learn)),
      })
      .finally(onProbed);
    await this.#probes.copyTrusted(url);
    if (this.#hosts.changed) await this.core.store.writeBehind();
  }

  /** Gives the function that records what an anonymous request for this URL has shown. */
  #learner(url: URL, caller: Pick<Caller, 'waitUntil'>): OnFinding {
    return (finding) => {
      this.#hosts.learn(url, finding, Date.now());
      if (!this.#hosts.allowsCors(url, Date.now())) {
        hint(
          'opaque',
          `images from ${url.origin} are not stored, as it sends no Access-Control-Allow-Origin. For lasting copies, prefetch them.`,
        );
      }
      if (this.#hosts.changed) caller.waitUntil(this.core.store.writeBehind());
    };
  }
}

function opaque(request: CacheRequest): CacheRequest {
  return { ...request, fetch: { ...request.fetch, isOpaque: true } };
}

/** Under the key of a request without cookies, so that `load` and `fetch()` use the same copy. */
function anonymous(request: CacheRequest, send: Send): CacheRequest {
  return sentBy({ ...request, key: { ...request.key, cookies: false } }, send);
}

function isOnePixel(bytes: ArrayBuffer | undefined): boolean {
  const size = bytes && bytes.byteLength < MAX_PIXEL_BYTES && sniff(new Uint8Array(bytes))?.size;
  return !!size && area(size) === 1;
}
