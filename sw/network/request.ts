import type { Picture } from '../../common/changes/change.js';
import { isOwnUrl } from '../../common/http/url.js';
import type { Priority } from '../../common/messages/protocol.js';
import type { HeaderList } from '../policy/headers.js';
import type { Key } from '../policy/keys.js';
import type { Owner } from '../policy/owner.js';
import type { Route } from '../policy/who-answers.js';

/** `fetch`, through the Workbox plugins. */
export type Fetch = (request: Request) => Promise<Response>;

export interface HowToFetch {
  /** Who asks: a fetch event, or a client's call. */
  readonly from: 'page' | 'client';
  /** The page has just loaded it past the worker, so it is taken from the HTTP cache if it can be. */
  readonly fromHttpCache?: boolean;
  /** It goes to another origin without CORS, so its response will be opaque. */
  readonly isOpaque?: boolean;
  /** For the original, if the URL that was asked for had a size. */
  readonly request: Request;
  /** As it came in. Only while `request` is a fetch event's own can it go out unchanged. */
  readonly asked: Request;
  readonly cache: RequestCache;
  readonly priority?: Priority;
  /** How long it waits for the next byte. */
  readonly timeoutMs: number;
  /** From the `headers` option. */
  readonly addedHeaders: HeaderList;
  /** Takes the place of `Sender.asMade`. */
  readonly send?: Send;
}

export type Send = (sender: Sender) => Promise<Sent>;

/** Sends one download's request. */
export interface Sender {
  readonly download: DownloadRequest;
  /** As the page made it, but for these changes. */
  asMade(changes?: Attempt): Promise<Sent>;
  /** The same with no second thoughts. It gives `undefined` if it fails. */
  attempt(changes: Attempt): Promise<Sent | undefined>;
}

/** How one try differs from the page's own request. */
export interface Attempt extends Pick<RequestInit, 'mode' | 'credentials' | 'redirect' | 'cache'> {
  url?: string;
  headers?: HeaderList;
}

export interface Sent {
  response: Response;
  credentials: RequestCredentials;
  /** For an opaque response: the status that another try suggests it has. */
  likelyStatus?: number;
}

/** What a download knows of the request that it serves. */
export interface DownloadRequest {
  readonly key: Key;
  readonly owner: Owner;
  readonly fetch: HowToFetch;
  /** Where the log of changes stood as it began. */
  readonly since: number;
  readonly route: Route;
  /** The copy that a 304 would let us serve. */
  readonly stored?: StoredCopy;
}

export interface StoredCopy {
  version: string;
  headers: HeaderList;
  length: number;
  receivedAt: number;
  sameOrigin: boolean;
  redirected?: boolean;
}

export function isSameOrigin({ key }: Pick<DownloadRequest, 'key'>): boolean {
  return key.host === location.origin;
}

/** Another origin's stylesheet made it. No request that a script makes can have that referrer. */
export function hasForeignReferrer({ referrer }: Request): boolean {
  return /^https?:/.test(referrer) && !isOwnUrl(referrer);
}

export function isAsMade({ from, request, asked }: HowToFetch): boolean {
  return from === 'page' && request === asked;
}

/** The same request, to be sent in another way. */
export function sentBy<Any extends { fetch: HowToFetch }>(request: Any, send: Send): Any {
  return { ...request, fetch: { ...request.fetch, send } };
}

/** What a request awaits, as a change would know it. */
export function pictureOf({ key, owner }: Pick<DownloadRequest, 'key' | 'owner'>): Picture {
  return { names: key.names, partition: owner.partition };
}
