import type { WorkboxPlugin } from 'workbox-core';
import { within } from '../../common/async/time.js';
import type { History } from '../../common/history.js';
import { parseSizedUrl } from '../../common/image/sized-url.js';
import type { CorsProbes } from '../network/cors-probes.js';
import type { CorsUpgrade, Fetch } from '../network/request.js';
import type { HeaderList } from '../policy/headers.js';
import { identityOf, type Key, splitHeaders } from '../policy/keys.js';
import type { Store } from '../store/store.js';
import { complain } from './console.js';
import type { Invalidation } from './invalidation.js';
import type { Names } from './names.js';
import type { CacheRequest, Incoming } from './request.js';

export interface ResolverOptions {
  ignoreHeaders: string[];
  headers?: {
    isFor(url: URL): boolean;
    get(request: Request): HeadersInit | null | undefined | Promise<HeadersInit | null | undefined>;
  };
  isCorsOrigin(url: URL): boolean;
  autoCors: boolean;
  plugins: WorkboxPlugin[];
}

/** How long an image waits for the `headers` option, which may be refreshing a token. */
const HEADERS_MS = 5000;

/** Works out whose image a request asks for, and under what key. */
export class Resolver {
  constructor(
    private readonly options: ResolverOptions,
    private readonly names: Names,
    private readonly store: Store,
    private readonly probes: CorsProbes,
    private readonly history: History<Invalidation>,
  ) {}

  async resolve(incoming: Incoming, fetch: Fetch): Promise<CacheRequest> {
    const { ignoreHeaders, headers } = this.options;
    const { since = this.history.fromNow() } = incoming;
    const signedIn = await this.store.unlessSlow(this.store.partition(incoming.partition));
    const partition = incoming.partition === undefined ? signedIn : incoming.partition;

    const asked = incoming.request.url;
    const { original, box } = parseSizedUrl(asked);
    const request = original === asked ? incoming.request : at(original, incoming);
    const url = new URL(original);
    const host = url.origin;
    const isSameOrigin = host === location.origin;
    const offered = headers?.isFor(url) ? await this.#addedHeaders(request) : [];
    const addedHeaders = offered ?? [];
    const mayUpgrade = request.mode === 'no-cors' && (!isSameOrigin || addedHeaders.length > 0);
    const cors = mayUpgrade
      ? await this.#corsUpgrade(incoming, request, addedHeaders, fetch)
      : undefined;

    // If an `<img>` or a stylesheet made it, none of its headers are the app's.
    const own = splitHeaders(request.headers, !!incoming.request.destination, ignoreHeaders);
    const added = splitHeaders(addedHeaders, false, ignoreHeaders);
    const key: Key = {
      url: this.names.keyOf(original),
      partition,
      identity: await identityOf([...own.app, ...added.app]),
      preferences: own.preferences,
      cookies: isSameOrigin
        ? request.credentials !== 'omit'
        : request.credentials === 'include' && !cors,
      host,
      family: this.names.familyOf(url),
    };

    const knownUser = !!partition || !!key.identity;
    const shown = incoming.as === 'shown' && addedHeaders.length === 0;
    return {
      ...incoming,
      // With no worker, a sized URL got the original, and the HTTP cache has it under that URL.
      request: shown ? incoming.request : request,
      asMade: incoming.plain && request === incoming.request,
      shown,
      sized: !!box,
      box: box ?? incoming.box,
      key,
      addedHeaders,
      cors,
      knownUser,
      confidential: knownUser || partition === undefined || this.#mayHaveToken(request, offered),
      signedIn,
      // A load that one user began and that starts under the next has the headers of the first and
      // the cookies of the second. It belongs to neither.
      owned: !!offered && signedIn !== undefined && signedIn === partition,
      since,
    };
  }

  /** `undefined` if the app failed to say. */
  async #addedHeaders(request: Request): Promise<HeaderList | undefined> {
    const ask = async (): Promise<Headers> =>
      new Headers((await this.options.headers?.get(request)) ?? []);
    try {
      const headers = await within(HEADERS_MS, ask());
      if (!headers) throw new Error(`It gave no answer within ${HEADERS_MS} ms.`);
      return [...headers].filter(([name]) => !request.headers.has(name));
    } catch (error) {
      complain('headers.get', request.url, error);
      return undefined;
    }
  }

  async #corsUpgrade(
    { as }: Incoming,
    request: Request,
    addedHeaders: HeaderList,
    fetch: Fetch,
  ): Promise<CorsUpgrade | undefined> {
    // A no-cors request could not carry them.
    if (addedHeaders.length > 0) return 'configured';
    if (this.options.isCorsOrigin(new URL(request.url))) return 'configured';
    // A client asks as an `<img>` only after CORS has failed.
    if (!this.options.autoCors || as === 'img') return undefined;
    return (await this.probes.allows(request, fetch)) ? 'discovered' : undefined;
  }

  /** A token that is no part of the key must stay out of the HTTP cache all the same. */
  #mayHaveToken({ headers }: Request, offered: HeaderList | undefined): boolean {
    const { ignoreHeaders, plugins } = this.options;
    if (!offered || offered.length > 0) return true;
    return (
      ignoreHeaders.some((name) => headers.has(name)) ||
      plugins.some((plugin) => plugin.requestWillFetch)
    );
  }
}

/** The same request for another URL. */
function at(url: string, { request }: Incoming): Request {
  const { mode, credentials, headers, referrer, referrerPolicy } = request;
  return new Request(url, { mode, credentials, headers, referrer, referrerPolicy });
}
