import type { WorkboxPlugin } from 'workbox-core';
import { within } from '../../common/async/time.js';
import type { ChangeLog } from '../../common/changes/log.js';
import { parseSizedUrl } from '../../common/image/sized-url.js';
import { anAmount, check } from '../../common/validate.js';
import type { HeaderList } from '../policy/headers.js';
import { identityOf, type Key, slotOf, splitHeaders } from '../policy/keys.js';
import type { Owner } from '../policy/owner.js';
import { complain } from './console.js';
import type { Names } from './names.js';
import type { CacheRequest, Caller, Incoming, WantedSize, WhatToKeep } from './request.js';
import type { Session } from './session.js';

export interface ResolverOptions {
  ignoreHeaders: string[];
  maxAgeSeconds?: number | ((url: URL) => number | undefined | null);
  headers?: {
    isFor(url: URL): boolean;
    get(request: Request): HeadersInit | null | undefined | Promise<HeadersInit | null | undefined>;
  };
  plugins: WorkboxPlugin[];
}

/** How long an image waits for the `headers` option, which may be refreshing a token. */
const HEADERS_MS = 5000;

/** Works out whose image a request asks for, and under what key. */
export class Resolver {
  constructor(
    private readonly options: ResolverOptions,
    private readonly names: Names,
    private readonly session: Session,
    private readonly log: ChangeLog,
  ) {}

  async resolve(
    incoming: Incoming,
    page: Pick<Caller, 'pageId' | 'waitUntil'>,
  ): Promise<CacheRequest> {
    const { ignoreHeaders, headers } = this.options;
    const { request: asked, cache, priority, timeoutMs, want, stage, batch } = incoming;
    const { since = this.log.position } = incoming;
    const signedIn = await this.session.signedIn(page, incoming.partition);

    const { original, box } = parseSizedUrl(asked.url);
    const request = original === asked.url ? asked : at(original, asked);
    const url = new URL(original);
    const offered = headers?.isFor(url) ? await this.#addedHeaders(request) : [];
    const addedHeaders = offered ?? [];
    // If an `<img>` or a stylesheet made it, none of its headers are the app's.
    const own = splitHeaders(request.headers, !!asked.destination, ignoreHeaders);
    const added = splitHeaders(addedHeaders, false, ignoreHeaders);

    // A load that one user began and that starts under the next has the headers of the first and
    // the cookies of the second. It belongs to neither.
    const { partition = signedIn.partition } = incoming;
    const isSure = signedIn.isSure && partition === signedIn.partition;
    const identity = await identityOf([...own.app, ...added.app]);
    const kind = partition || identity ? 'user' : 'nobody';
    const hasToken = this.#mayHaveToken(request, offered);
    const owner: Owner = { kind: isSure ? kind : 'unsure', partition, identity, hasToken };

    const name = this.names.keyOf(original);
    const family = this.names.familyOf(url);
    const key: Key = {
      url: name,
      names: family ? [name, family.source] : [name],
      slot: slotOf(name, owner),
      preferences: own.preferences,
      cookies: sendsCookies(request, url, addedHeaders),
      host: url.origin,
      family,
    };

    // What the page showed had none of the added headers, so it is no picture of this owner's.
    const from = incoming.from === 'shown' && addedHeaders.length > 0 ? 'client' : incoming.from;
    const fetch = { from, request, asked, cache, priority, timeoutMs, addedHeaders };
    const size = sizeFor(box, incoming);
    // Without the headers that the app failed to give, the answer is a stranger's.
    const keep = offered ? whatToKeep(incoming, size) : ({ form: 'nothing' } as const);
    const maxAgeSeconds = from === 'shown' ? undefined : this.#maxAgeOf(original);
    return { key, owner, fetch, keep, want, size, maxAgeSeconds, since, stage, batch };
  }

  #maxAgeOf(url: string): number | undefined {
    const { maxAgeSeconds } = this.options;
    if (typeof maxAgeSeconds !== 'function') return maxAgeSeconds;
    try {
      const seconds = maxAgeSeconds(new URL(url)) ?? undefined;
      if (seconds !== undefined) check('Its result', seconds, anAmount);
      return seconds;
    } catch (error) {
      complain('maxAgeSeconds', url, error);
      return undefined;
    }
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

  #mayHaveToken({ headers }: Request, offered: HeaderList | undefined): boolean {
    const { ignoreHeaders, plugins } = this.options;
    if (!offered || offered.length > 0) return true;
    return (
      ignoreHeaders.some((name) => headers.has(name)) ||
      plugins.some((plugin) => plugin.requestWillFetch)
    );
  }
}

function sendsCookies({ credentials, mode }: Request, url: URL, added: HeaderList): boolean {
  if (url.origin === location.origin) return credentials !== 'omit';
  // To carry added headers, a no-cors request goes out with CORS and without cookies.
  return credentials === 'include' && (mode !== 'no-cors' || added.length === 0);
}

function sizeFor(ofUrl: WantedSize['box'] | undefined, { box }: Incoming): WantedSize | undefined {
  if (ofUrl) return { box: ofUrl, isExact: true };
  return box && { box, isExact: false };
}

function whatToKeep({ keep, want, pin, box }: Incoming, size: WantedSize | undefined): WhatToKeep {
  // A prefetch names a box only if renditions are all that it wants.
  const wantsRenditions = keep === 'entry' || (want === 'stored' && !!box);
  const isWhole = !wantsRenditions || (want === 'stored' && !size);
  const form = isWhole ? 'original' : 'renditions';
  return {
    form: keep === 'nothing' ? keep : form,
    pin: pin === undefined ? undefined : { name: pin, box: isWhole ? undefined : size?.box },
  };
}

/** The same request for another URL. */
function at(url: string, request: Request): Request {
  const { mode, credentials, headers, referrer, referrerPolicy } = request;
  return new Request(url, { mode, credentials, headers, referrer, referrerPolicy });
}
