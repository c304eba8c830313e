import type { RouteMatchCallback, WorkboxPlugin } from 'workbox-core';
import { DEFAULT_MAX_IMAGE_BYTES } from '../common/http/fetch.js';
import type { UrlSize } from '../common/image/sized-url.js';
import { DEFAULT_NAME } from '../common/messages/protocol.js';
import {
  aBoolean,
  aFunction,
  aName,
  anAmount,
  anObject,
  aPositive,
  check,
  checkFields,
  limitRules,
  listOf,
  type Rule,
  type Rules,
  withDefaults,
} from '../common/validate.js';
import { looksLikeImage } from './intercept/match.js';
import type { StrategyOptions } from './intercept/strategy.js';
import { complain } from './pipeline/console.js';
import type { CoreOptions } from './pipeline/core.js';
import type { SourceOf } from './pipeline/names.js';
import { isOriginPattern, originMatcher } from './policy/origins.js';

type MaybePromise<T> = T | Promise<T>;

export interface ImageCacheOptions {
  /** Separates caches on one origin. Give the client the same. Default `'images'`. */
  name?: string;
  /** Hard limit on stored bytes, renditions included. Default 250 MiB. */
  maxBytes?: number;
  /** Hard limit on stored images. Default 20,000. */
  maxEntries?: number;
  /** Larger images pass through unstored. Default 64 MiB. */
  maxImageBytes?: number;
  /** Drops unpinned images that were not used for this long. */
  maxIdleSeconds?: number;
  /**
   * A lifetime in place of the server's, or a function that gives one for some URLs. `Infinity` never
   * asks again, and 0 shows the stored copy and asks behind it.
   */
  maxAgeSeconds?: number | ((url: URL) => number | undefined | null);
  /** The lifetime of an image whose server states none. By default the browser decides. */
  defaultMaxAgeSeconds?: number;
  /**
   * How long past its lifetime a copy is served at once, and revalidated behind. Default 0, or
   * no limit for an image that `maxAgeSeconds` covers.
   */
  staleWhileRevalidateSeconds?: number;
  /** A sized URL whose image has more pixels gets the original. Default 16,384². */
  maxPixels?: number;
  /**
   * A size, in device pixels, for an image whose URL names none. The copy is laid out at the
   * original's size, so the page looks the same. Where that cannot be had, the original is served.
   */
  sizeOf?: (url: URL) => UrlSize | undefined | null;
  /** Store responses despite `Cache-Control: no-store`. */
  storeNoStore?: boolean;
  /**
   * Which fetch events to handle. Default: images, sized URLs, and a `fetch()` whose path has an
   * image extension or whose `Accept` begins with `image/`.
   */
  match?: RouteMatchCallback;
  /** The name that an image is stored under. Use it to leave a signature out. */
  key?: (url: URL) => string | URL;
  /**
   * Tells which image a URL is a server-made size of. The default knows the optimisers of Next.js,
   * Nuxt, Vercel, Netlify and Astro. It is asked whenever this gives nothing, but not after `false`.
   */
  sourceOf?: SourceOf;
  /**
   * Who is signed in, for apps whose server decides. It is asked once for each page, before that
   * page's first image, and acts as `setPartition`. If it throws or takes over 3 s, nothing is stored.
   */
  partition?: () => MaybePromise<string | null>;
  /** Request headers to leave out of the key, besides the usual tracing headers. */
  ignoreHeaders?: string[];
  /** Adds headers, such as a bearer token, to image requests for these origins only. */
  headers?: {
    origins: string[];
    /** `rejected`: the server has answered 401 to what it last gave, so renew the token. */
    get(
      request: Request,
      context: { rejected: boolean },
    ): MaybePromise<HeadersInit | null | undefined>;
  };
  /**
   * Origins that send CORS headers, so that plain `<img>` loads can be measured and checked. Takes
   * `'https://*.example.com'` and `'*'` too.
   */
  corsOrigins?: string[] | '*' | ((url: URL) => boolean);
  /** Finds out by itself which other hosts allow CORS. Default `true`. */
  autoCors?: boolean;
  /** Hard limit on opaque responses, which browsers charge megabytes of quota for. Default 60. */
  maxOpaqueEntries?: number;
  /** What an `<img>` gets when nothing can be had. Never stored. */
  fallback?: (request: Request) => MaybePromise<Response | undefined>;
  /** Workbox plugins. Network and handler hooks fire; cache hooks do not. */
  plugins?: WorkboxPlugin[];
  /** Logs one line for each image: who answered, and whether it was stored or why not. */
  debug?: boolean;
}

const defaults = {
  name: DEFAULT_NAME,
  maxBytes: 250 * 2 ** 20,
  maxEntries: 20_000,
  maxImageBytes: DEFAULT_MAX_IMAGE_BYTES,
  maxIdleSeconds: Infinity,
  defaultMaxAgeSeconds: 0,
  maxPixels: 16_384 ** 2,
  storeNoStore: false,
  match: looksLikeImage,
  autoCors: true,
  maxOpaqueEntries: 60,
  debug: false,
} satisfies ImageCacheOptions;

const EXAMPLE = "an origin such as 'https://cdn.example.com' or 'https://*.example.com'";
/** Never `'*'`, which would hand the headers to any host. */
const headerOrigins: Rule = listOf([EXAMPLE, isOriginPattern]);
const [, isCorsList] = listOf([EXAMPLE, (value) => value === '*' || isOriginPattern(value)]);
const corsOrigins: Rule = [
  `'*', a function, or an array with each item ${EXAMPLE}`,
  (value) => value === '*' || typeof value === 'function' || isCorsList(value),
];

const rules: Rules<ImageCacheOptions> = {
  ...limitRules,
  name: aName,
  maxImageBytes: aPositive,
  maxIdleSeconds: aPositive,
  maxAgeSeconds: [
    'a number, 0 or more, or a function',
    (value) => anAmount[1](value) || aFunction[1](value),
  ],
  defaultMaxAgeSeconds: anAmount,
  staleWhileRevalidateSeconds: anAmount,
  maxPixels: aPositive,
  sizeOf: aFunction,
  storeNoStore: aBoolean,
  match: aFunction,
  key: aFunction,
  sourceOf: aFunction,
  partition: aFunction,
  ignoreHeaders: listOf(aName),
  headers: anObject,
  corsOrigins,
  autoCors: aBoolean,
  maxOpaqueEntries: anAmount,
  fallback: aFunction,
  plugins: listOf(anObject),
  debug: aBoolean,
};

export interface Config
  extends CoreOptions,
    StrategyOptions,
    Required<Pick<ImageCacheOptions, 'autoCors' | 'maxPixels' | 'debug'>>,
    Pick<ImageCacheOptions, 'sizeOf'> {
  isCorsOrigin(url: URL): boolean;
}

/** Checks the options, and gives each part of the worker the ones that it declares. */
export function configure(options: ImageCacheOptions): Config {
  checkFields('options', options, rules);
  const { headers, ignoreHeaders = [], corsOrigins = [], plugins = [] } = options;
  if (headers) {
    check('options.headers.origins', headers.origins, headerOrigins);
    check('options.headers.get', headers.get, aFunction);
  }
  return {
    ...withDefaults(defaults, options),
    ignoreHeaders: ignoreHeaders.map((name) => name.toLowerCase()),
    headers: headers && { isFor: originMatcher(headers.origins), get: headers.get.bind(headers) },
    isCorsOrigin: corsTest(corsOrigins),
    plugins,
  };
}

function corsTest(origins: NonNullable<ImageCacheOptions['corsOrigins']>): (url: URL) => boolean {
  if (typeof origins !== 'function') return originMatcher([origins].flat());
  return (url) => {
    try {
      return origins(url);
    } catch (error) {
      complain('corsOrigins', url.href, error);
      return false;
    }
  };
}
