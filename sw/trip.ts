import type { Box } from '../common/fit.js';
import type { History } from '../common/history.js';
import type {
  CacheMode,
  Change,
  DownloadProgress,
  GetArgs,
  Partition,
} from '../common/messages.js';
import { within } from '../common/time.js';
import type { Transfer } from '../common/transfer.js';
import { withoutFragment } from '../common/url.js';
import { identityOf, type Key, splitHeaders } from './keys.js';
import type { Downloads } from './network/downloads.js';
import type { Config } from './options.js';
import type { Pages } from './pages.js';
import type { Store } from './store/store.js';

/** How long an image waits for the `headers` option, which may be refreshing a token. */
const HEADERS_MS = 5000;

/** What one cache is made of. */
export interface Parts {
  config: Config;
  store: Store;
  downloads: Downloads;
  pages: Pages;
  /** Evictions, for work in flight to check before it writes. */
  history: History<Change>;
}

/** A request for an image, in the same form from either door. */
export interface Ask extends Pick<GetArgs, 'want' | 'pin' | 'priority' | 'partition' | 'as'> {
  request: Request;
  cache: CacheMode | 'revalidate';
  keep: NonNullable<GetArgs['keep']>;
  download: boolean;
  timeoutMs: number;
  box?: Box;
  signal?: AbortSignal;
  onProgress?(progress: DownloadProgress): void;
  /** Called as bytes arrive, but only if no stored copy could still be served in their place. */
  onStream?(transfer: Transfer): void;
  /** `fetch`, through the Workbox plugins. */
  send(request: Request): Promise<Response>;
  waitUntil(work: Promise<unknown>): void;
}

/** An ask on its way through the pipeline. */
export interface Trip extends Ask, Parts {
  key: Key;
  /** Who was signed in as it began, if storage could say. */
  current: Partition | undefined;
  /** From the `headers` option. */
  added: [string, string][];
  sameOrigin: boolean;
  /** A no-cors request that we send with CORS first. */
  upgraded: boolean;
  /** False once an eviction has overtaken it, or if it is unknown whose image this is. */
  mayWrite(): boolean;
}

/** An option that fails must not break an image. */
function complain(option: string, url: string, error: unknown): undefined {
  console.error(`offline-image-cache: options.${option} failed.`, error, url);
}

export function keyUrl(config: Config, href: string): string {
  const url = withoutFragment(href);
  try {
    const key = config.key ? config.key(new URL(url)) : url;
    if (key && (typeof key === 'string' || key instanceof URL)) return `${key}`;
    throw new Error('It must return a string or a URL.');
  } catch (error) {
    complain('key', url, error);
    return url;
  }
}

export async function planTrip(parts: Parts, ask: Ask): Promise<Trip> {
  const { config, store, history } = parts;
  const { request } = ask;
  const since = history.fromNow();
  const current = await store.soon(store.partition(ask.partition));
  const { origin } = new URL(request.url);
  const sameOrigin = origin === location.origin;
  const offered = config.headers?.origins.includes(origin)
    ? await addedHeaders(config, request)
    : [];
  const added = offered ?? [];
  const upgraded =
    request.mode === 'no-cors' && (added.length > 0 || config.corsOrigins.includes(origin));

  // If an `<img>` or a stylesheet made it, none of its headers are the app's.
  const own = splitHeaders(request.headers, !ask.as && !!request.destination, config.ignoreHeaders);
  const extra = splitHeaders(added, false, config.ignoreHeaders).app;
  const key: Key = {
    url: keyUrl(config, request.url),
    partition: ask.partition === undefined ? current : ask.partition,
    identity: await identityOf([...own.app, ...extra]),
    preferences: own.preferences,
    cookies: sameOrigin
      ? request.credentials !== 'omit'
      : request.credentials === 'include' && !upgraded,
  };

  // A load that one user began and that starts under the next has the headers of the first and the
  // cookies of the second. It belongs to neither.
  const owned = !!offered && current !== undefined && current === key.partition;
  const mayWrite = (): boolean =>
    owned && ask.keep !== 'nothing' && !since((change) => removes(change, key));
  return { ...ask, ...parts, key, current, added, sameOrigin, upgraded, mayWrite };
}

function removes(change: Change, key: Key): boolean {
  if (change.type === 'evict') return change.key === key.url;
  return change.type === 'clear' && [undefined, key.partition].includes(change.partition);
}

/** `undefined` if the app failed to say. */
async function addedHeaders(
  config: Config,
  request: Request,
): Promise<[string, string][] | undefined> {
  try {
    const asking = async (): Promise<Headers> =>
      new Headers((await config.headers?.get(request)) ?? []);
    const headers = await within(HEADERS_MS, asking());
    if (!headers) throw new Error(`No answer in ${HEADERS_MS} ms.`);
    return [...headers].filter(([name]) => !request.headers.has(name));
  } catch (error) {
    return complain('headers.get', request.url, error);
  }
}
