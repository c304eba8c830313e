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
  type ControlOptions,
  configure,
  controlRules,
} from './control/options.js';
import type { SchemeLoader } from './load/sources.js';

export interface ClientOptions extends ControlOptions {
  /** Budget for decoded pixels that nobody holds. Default 100 MiB. */
  maxBytes?: number;
  /** The same as a count. Default 1,000. */
  maxEntries?: number;
  /** Drops pixels that nobody has held for this long. */
  maxIdleSeconds?: number;
  /** Images that declare more pixels are refused. Default 16,384². */
  maxPixels?: number;
  /** By scheme, without the colon. */
  loaders?: Record<string, SchemeLoader>;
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
