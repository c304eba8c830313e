import type { WorkboxPlugin } from 'workbox-core';
import { within } from '../../common/async/time.js';
import type { WantedSize } from '../../common/image/resizer.js';
import { parseSizedUrl } from '../../common/image/sized-url.js';
import { anAmount, check } from '../../common/validate.js';
import type { ChangeLog } from '../policy/change-log.js';
import type { HeaderList } from '../policy/headers.js';
import { intentOf } from '../policy/intent.js';
import { identityOf, type Key, slotOf, splitHeaders } from '../policy/keys.js';
import type { Owner } from '../policy/owner.js';
import { type AddedHeaders, HEADERS_MS, type HeadersOption } from './added-headers.js';
import { complain } from './console.js';
import type { Names } from './names.js';
import type { CacheRequest, Caller, Incoming, WhatToKeep } from './request.js';
import type { Session, SignedIn } from './session.js';
import type { Tokens } from './tokens.js';

export interface ResolverOptions {
  ignoreHeaders: string[];
  maxAgeSeconds?: number | ((url: URL) => number | undefined | null);
  headers?: HeadersOption;
  plugins: WorkboxPlugin[];
}

/** Works out whose image a request asks for, and under what key. */
export class Resolver {
  constructor(
    private readonly options: ResolverOptions,
    private readonly names: Names,
    private readonly session: Session,
    private readonly log: ChangeLog,
    private readonly addedHeaders: AddedHeaders,
    private readonly tokens: Tokens,
  ) {}

  async resolve(
    incoming: Incoming,
    page: Pick<Caller, 'pageId' | 'waitUntil'>,
  ): Promise<CacheRequest> {
    const { ignoreHeaders, plugins } = this.options;
    const {
      from,
      fromHttpCache,
      request: asked,
      cache,
      priority,
      timeoutMs,
      queueing,
      batch,
    } = incoming;
    const { since = this.log.position } = incoming;
    const signedIn = await this.session.signedIn(page, incoming);

    const { original, box } = parseSizedUrl(asked.url);
    const request = original === asked.url ? asked : at(original, asked);
    const url = new URL(original);

    // A load that one user began and that starts under the next has the headers of the first and
    // the cookies of the second. It belongs to neither.
    const { partition = signedIn.partition } = incoming;
    const isSure = signedIn.isSure && partition === signedIn.partition;
    const ignored = this.#ignoredIn(request.headers, partition);
    // If an `<img>` or a stylesheet made it, none of its headers are the app's.
    const own = splitHeaders(request.headers, !!asked.destination, ignored);
    const identity = await identityOf(own.app);
    const hasToken =
      ignoreHeaders.some((name) => request.headers.has(name)) ||
      plugins.some((plugin) => plugin.requestWillFetch);
    const owner = ownerOf({ ...signedIn, isSure }, { partition, identity, hasToken });

    const name = this.names.keyOf(original);
    const family = this.names.familyOf(url);
    const key: Key = {
      url: name,
      names: family ? [name, family.source] : [name],
      slot: slotOf(name, owner),
      preferences: own.preferences,
      cookies: sendsCookies(request, url.origin, []),
      host: url.origin,
      family,
    };

    const fetch = {
      from,
      fromHttpCache,
      request,
      asked,
      cache,
      priority,
      timeoutMs,
      addedHeaders: [],
    };
    const size = sizeFor(box, incoming);
    const resolved: CacheRequest = {
      key,
      owner,
      fetch,
      intent: intentOf(incoming.purpose, incoming),
      keep: whatToKeep(incoming, size),
      size,
      maxAgeSeconds: fromHttpCache ? undefined : this.#maxAgeOf(original),
      mayDownload: true,
      since,
      queueing,
      batch,
    };
    return this.addedHeaders.isFor(url) ? this.#withHeadersOption(resolved, url) : resolved;
  }

  /** The request with what the `headers` option gave, or with `undefined` if that failed. */
  async withHeaders(resolved: CacheRequest, given: HeaderList | undefined): Promise<CacheRequest> {
    const { request, asked } = resolved.fetch;
    const { kind, partition } = resolved.owner;
    const addedHeaders = given?.filter(([name]) => !request.headers.has(name)) ?? [];
    const ignored = this.#ignoredIn([...request.headers, ...addedHeaders], partition);
    // A lookup cannot do without a token that is part of the key.
    if (ignored.length < this.options.ignoreHeaders.length) this.addedHeaders.forgetNames(request);
    const identity = await identityOf([
      ...splitHeaders(request.headers, !!asked.destination, ignored).app,
      ...splitHeaders(addedHeaders, false, ignored).app,
    ]);
    const hasToken = resolved.owner.hasToken || !given || addedHeaders.length > 0;
    const known = { isSure: kind !== 'unsure', isNamed: kind === 'user' };
    const owner = ownerOf(known, { partition, identity, hasToken });
    const { url, host } = resolved.key;
    const cookies = sendsCookies(request, host, addedHeaders);
    const fetch = { ...resolved.fetch, addedHeaders };
    const key = { ...resolved.key, slot: slotOf(url, owner), cookies };
    const next = {
      ...resolved,
      owner,
      key,
      fetch,
      headersOption: given ? 'given' : 'failed',
    } as const;
    if (!fetch.fromHttpCache || addedHeaders.length === 0) return next;
    // What the page showed had none of these headers, so it is no picture of this owner's.
    const anew = { ...fetch, fromHttpCache: false };
    const maxAgeSeconds = this.#maxAgeOf(request.url);
    return { ...next, fetch: anew, intent: intentOf(resolved.intent, anew), maxAgeSeconds };
  }

  /** If the partition alone says whose image it is, a hit need not wait for a token. */
  async #withHeadersOption(resolved: CacheRequest, url: URL): Promise<CacheRequest> {
    const names = resolved.owner.partition ? this.addedHeaders.lastNamesFor(url) : undefined;
    if (!names?.every((name) => this.options.ignoreHeaders.includes(name))) {
      const asking = this.addedHeaders.ask(resolved.fetch.request);
      const given = await within(HEADERS_MS, asking);
      const request = await this.withHeaders(resolved, given);
      return given ? request : { ...request, lateHeaders: asking };
    }
    const blank: HeaderList = names.map((name) => [name, '']);
    return { ...(await this.withHeaders(resolved, blank)), headersOption: 'deferred' };
  }

  #ignoredIn(headers: Iterable<[string, string]>, partition: Owner['partition']): string[] {
    const { ignoreHeaders } = this.options;
    return ignoreHeaders.length > 0
      ? this.tokens.ignoredIn([...headers], partition)
      : ignoreHeaders;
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
}

function ownerOf(
  { isSure, isNamed }: Omit<SignedIn, 'partition'>,
  owner: Omit<Owner, 'kind'>,
): Owner {
  if (!isSure) return { ...owner, kind: 'unsure' };
  if (owner.identity || (owner.partition && isNamed)) return { ...owner, kind: 'user' };
  return { ...owner, kind: owner.partition ? 'presumed' : 'nobody' };
}

function sendsCookies({ credentials, mode }: Request, host: string, added: HeaderList): boolean {
  if (host === location.origin) return credentials !== 'omit';
  // To carry added headers, a no-cors request goes out with CORS and without cookies.
  return credentials === 'include' && (mode !== 'no-cors' || added.length === 0);
}

function sizeFor(
  ofUrl: WantedSize['box'] | undefined,
  { box, isExact = false }: Incoming,
): WantedSize | undefined {
  if (ofUrl) return { box: ofUrl, isExact: true };
  return box && { box, isExact };
}

function whatToKeep(
  { keep, purpose, pin, box }: Incoming,
  size: WantedSize | undefined,
): WhatToKeep {
  // A prefetch names a box only if renditions are all that it wants.
  const wantsRenditions = keep === 'entry' || (purpose.mustStore && !!box);
  const isWhole = !wantsRenditions || (purpose.mustStore && !size);
  const form = isWhole ? 'original' : 'renditions';
  return {
    form: keep === 'nothing' || (!isWhole && !size) ? 'nothing' : form,
    pin: pin === undefined ? undefined : { name: pin, box: isWhole ? undefined : size?.box },
  };
}

/** The same request for another URL. */
function at(url: string, request: Request): Request {
  const { mode, credentials, headers, referrer, referrerPolicy } = request;
  return new Request(url, { mode, credentials, headers, referrer, referrerPolicy });
}
