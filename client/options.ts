import {
  aFunction,
  anObject,
  aPositive,
  limitRules,
  type Rule,
  type Rules,
} from '../common/validate.js';
import {
  CONTROL_DEFAULTS,
  type ControlConfig,
  configure,
  controlRules,
} from './control/options.js';
import type { SchemeLoader } from './load/sources.js';

export interface ClientOptions {
  /** A script to register, or a registration. Left out, the page's own worker is used. */
  serviceWorker?: string | URL | ServiceWorkerRegistration | Promise<ServiceWorkerRegistration>;
  /** How to register that script, such as `{ type: 'module', scope: '/' }`. */
  serviceWorkerOptions?: RegistrationOptions;
  /** The worker's `name` option. Default `'images'`. */
  name?: string;
  /** Budget for decoded pixels that nobody holds. Default 100 MiB. */
  maxBytes?: number;
  /** The same as a count. Default 1,000. */
  maxEntries?: number;
  /** Drops pixels that nobody has held for this long. */
  maxIdleSeconds?: number;
  /** Downloads at once. Default 6. */
  concurrency?: number;
  /** Further tries after a network error, a timeout, 408, 429 or 5xx. Default 2. */
  retries?: number;
  /** How long a download may go without a byte. Default 30,000. */
  timeoutMs?: number;
  /** Images that declare more pixels are refused. Default 16,384². */
  maxPixels?: number;
  /** By scheme, without the colon. */
  loaders?: Record<string, SchemeLoader>;
  /** Marks and logs images that are decoded far larger than they are shown. */
  debug?: boolean;
}

/** The options with their defaults filled in. */
export type ClientConfig = ControlConfig & Required<Omit<ClientOptions, keyof ControlConfig>>;

const CLIENT_DEFAULTS: ClientConfig = {
  ...CONTROL_DEFAULTS,
  maxBytes: 100 * 2 ** 20,
  maxEntries: 1000,
  maxIdleSeconds: Infinity,
  maxPixels: 16_384 ** 2,
  loaders: {},
};

const [, isObject] = anObject;
const [, isFunction] = aFunction;
const anObjectOfFunctions: Rule = [
  'an object of functions',
  (value) => isObject(value) && Object.values(value as object).every(isFunction),
];

const clientRules: Rules<ClientOptions> = {
  ...controlRules,
  ...limitRules,
  maxIdleSeconds: aPositive,
  maxPixels: aPositive,
  loaders: anObjectOfFunctions,
};

export function configureClient(options: ClientOptions): ClientConfig {
  return configure(options, CLIENT_DEFAULTS, clientRules);
}
