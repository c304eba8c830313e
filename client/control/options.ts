import {
  type CacheMode,
  type Credentials,
  DEFAULT_NAME,
  DEFAULT_TIMEOUT_MS,
  type Priority,
  type Progress,
} from '../../common/messages/protocol.js';
import {
  aBoolean,
  aFunction,
  aName,
  anAmount,
  anObject,
  aPositive,
  checkFields,
  oneOf,
  type Rule,
  type Rules,
  storeRules,
  withDefaults,
} from '../../common/validate.js';
import type { WorkerChoice, WorkerSource } from '../link/registration.js';

export interface ControlOptions extends WorkerChoice {
  /** The worker's `name` option. Default `'images'`. */
  name?: string;
  /** Downloads at once. Default 6. */
  concurrency?: number;
  /** Further tries after a network error, a timeout, 408, 429 or 5xx. Default 2. */
  retries?: number;
  /** How long a download may go without a byte. Default 30,000. */
  timeoutMs?: number;
  /** Marks and logs images that are decoded far larger than they are shown. */
  debug?: boolean;
}

export interface RequestOptions {
  /** Sent with the request, and part of the key. */
  headers?: HeadersInit;
  credentials?: Credentials;
  signal?: AbortSignal;
  priority?: Priority;
  onProgress?: (progress: Progress) => void;
  cache?: CacheMode;
  /** What to keep of this image. Each is true by default. */
  store?: { memory?: boolean; original?: boolean; rendition?: boolean };
}

/** The options with their defaults filled in. */
export type ControlConfig = Required<Omit<ControlOptions, keyof WorkerChoice>> & WorkerSource;

export const CONTROL_DEFAULTS: ControlConfig = {
  name: DEFAULT_NAME,
  concurrency: 6,
  retries: 2,
  timeoutMs: DEFAULT_TIMEOUT_MS,
  debug: false,
};

const [, isName] = aName;
const [, isObject] = anObject;

export const controlRules: Rules<ControlOptions> = {
  serviceWorker: [
    'a URL, a registration or false',
    (value) => value === false || isName(value) || isObject(value),
  ],
  serviceWorkerOptions: anObject,
  name: aName,
  concurrency: aPositive,
  retries: anAmount,
  timeoutMs: aPositive,
  debug: aBoolean,
};

const registrationRules: Rules<RegistrationOptions> = {
  scope: aName,
  type: oneOf('classic', 'module'),
  updateViaCache: oneOf('imports', 'all', 'none'),
};

/** Not `instanceof`, since a signal may come from another frame. */
const aSignal: Rule = [
  'an AbortSignal',
  (value) => typeof (value as AbortSignal | null)?.throwIfAborted === 'function',
];

const requestRules: Rules<RequestOptions> = {
  headers: anObject,
  credentials: oneOf('omit', 'same-origin', 'include'),
  signal: aSignal,
  priority: oneOf('high', 'auto', 'low'),
  onProgress: aFunction,
  cache: oneOf('default', 'reload', 'only-if-cached'),
  store: anObject,
};

export const prefetchRules = { pin: aName, persist: aBoolean };

/** Checks the options of a control, or of a client, which has more of them. */
export function configure<Config extends ControlConfig>(
  options: ControlOptions,
  defaults: Config,
  rules: Record<string, Rule>,
): Config {
  checkFields('options', options, rules);
  const { serviceWorkerOptions = {} } = options;
  checkFields('options.serviceWorkerOptions', serviceWorkerOptions, registrationRules);
  return withDefaults(defaults, options);
}

/** `moreRules` are for the options that a call takes besides those of every request. */
export function checkRequestOptions(
  options: Pick<RequestOptions, 'store'>,
  moreRules: Record<string, Rule> = {},
): void {
  checkFields('options', options, { ...requestRules, ...moreRules });
  checkFields('options.store', options.store ?? {}, storeRules);
}
