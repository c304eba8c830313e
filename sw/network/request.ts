import type { Priority } from '../../common/messages/protocol.js';
import type { HeaderList } from '../policy/headers.js';
import type { Key } from '../policy/keys.js';
import type { Route } from '../policy/who-answers.js';

/** `fetch`, through the Workbox plugins. */
export type Fetch = (request: Request) => Promise<Response>;

/** Why a no-cors request is sent with CORS first: the options call for it, or a probe allowed it. */
export type CorsUpgrade = 'configured' | 'discovered';

/** What a download knows of the request that it serves. */
export interface DownloadRequest {
  readonly request: Request;
  /** It is a fetch event's own request, unchanged. */
  readonly asMade: boolean;
  /** It comes from `<img>`, CSS or `fetch()`, and not from a client. */
  readonly plain: boolean;
  /** The page has just shown it past the worker, so the HTTP cache should have it. */
  readonly shown: boolean;
  readonly key: Key;
  readonly knownUser: boolean;
  readonly cache: RequestCache;
  readonly priority?: Priority;
  /** From the `headers` option. */
  readonly addedHeaders: HeaderList;
  readonly cors?: CorsUpgrade;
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
