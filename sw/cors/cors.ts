// An `<img>` asks other origins without CORS, and gets an opaque response: one that can be neither
// read nor measured, and that costs megabytes of quota. Where the host allows it, this feature
// sends an anonymous request in its place, which gives a readable one.
import { setBounded } from '../../common/bounded.js';
import { ImageCacheError, isTransient, notCached } from '../../common/errors.js';
import { sniff } from '../../common/format/sniff.js';
import { area } from '../../common/image/fit.js';
import { hasForeignReferrer, isSameOrigin, sentBy } from '../network/request.js';
import type { Core, Feature, Serve } from '../pipeline/core.js';
import type { CacheRequest, Caller } from '../pipeline/request.js';
import type { Entry, Put } from '../store/store.js';
import { CredentiallessPages } from './credentialless.js';
import { Discovery } from './discovery.js';
import { Hosts, isSigned } from './hosts.js';
import { Prefetches } from './prefetch.js';
import { anonymous, isOpaque, opaque, sendToNamed, sendToTrusted } from './senders.js';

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
  readonly #discovery: Discovery;
  readonly #prefetches: Prefetches;
  /** Their `Cross-Origin-Embedder-Policy` has requests to other origins go without cookies. */
  readonly #pages = new CredentiallessPages();
  /** The latest URLs for which the HTTP cache may hold the answer to a request without CORS. */
  readonly #askedWithoutCors = new Map<string, true>();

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
    this.#discovery = new Discovery(this.#hosts, core);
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
    if (wasAnonymous && isOnePixel(put.bytes))
      this.#discovery.learner(new URL(url), caller)('unfit');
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
        ? this.#discovery.serveThenProbe(request, caller, next)
        : next(opaque(request), caller);
    }
    // The page has shown it past the worker, and only a readable copy would be worth another request.
    if (plan === 'probe') await this.#discovery.probeShown(request, caller, next);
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
    const learn = this.#discovery.learner(new URL(request.fetch.request.url), caller);
    const answer = await next(anonymous(request, sendToTrusted(learn)), caller);
    // Only a page's look at the opaque answer tells a missing image from one that needs cookies.
    if (isOpaque(answer)) {
      const measuring = this.core.tasks.measure(caller.pageId, answer.outcome.response);
      caller.waitUntil(measuring.then((size) => typeof size === 'object' && learn('withheld')));
    }
    return answer;
  }
}

function isOnePixel(bytes: ArrayBuffer | undefined): boolean {
  const size = bytes && bytes.byteLength < MAX_PIXEL_BYTES && sniff(new Uint8Array(bytes))?.size;
  return !!size && area(size) === 1;
}
