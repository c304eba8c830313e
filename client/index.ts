import {
  aBoolean,
  aFunction,
  aName,
  anAmount,
  anObject,
  aPositive,
  checkFields,
  limitRules,
  oneOf,
  type Rules,
} from '../common/validate.js';
import { ImageClient } from './client.js';
import type { ClientOptions } from './options.js';
import { loadAllParts } from './parts.js';

export { type ErrorCode, ImageCacheError } from '../common/errors.js';
export type { Fit } from '../common/image/fit.js';
export type { UrlSize } from '../common/image/sized-url.js';
export type {
  DiskStats,
  DiskStatus,
  Explanation,
  Limits,
  PinSet,
  Progress,
  StoredImage,
} from '../common/messages/protocol.js';
export type { ClearOptions, ImageClient } from './client.js';
export type { MemoryStats } from './context.js';
export type { Frame } from './decode/frames.js';
export type { ImageHandle } from './decode/handle.js';
export type { ImageInfo } from './decode/info.js';
export type { ClientEventMap, EvictDetail } from './events.js';
export type { ImageSource, LoadOptions, RequestOptions } from './load-request.js';
export type { PrefetchOptions, PrefetchProgress, PrefetchResult } from './manage/prefetch.js';
export type { EntriesOptions, ImageStatus, Stats } from './manage/queries.js';
export type { ClientOptions, SchemeLoader } from './options.js';
export type { PutOptions } from './put.js';
export type { EvictSelection } from './selection.js';

const clientRules: Rules<ClientOptions> = {
  serviceWorker: [
    'a URL, a registration or false',
    (value) => value === false || aName[1](value) || anObject[1](value),
  ],
  serviceWorkerOptions: anObject,
  name: aName,
  concurrency: aPositive,
  retries: anAmount,
  timeoutMs: aPositive,
  debug: aBoolean,
  ...limitRules,
  maxIdleSeconds: aPositive,
  maxPixels: aPositive,
  loaders: [
    'an object of functions',
    (value) => anObject[1](value) && Object.values(value as object).every(aFunction[1]),
  ],
};

const registrationRules: Rules<RegistrationOptions> = {
  scope: aName,
  type: oneOf('classic', 'module'),
  updateViaCache: oneOf('imports', 'all', 'none'),
};

/** Connects this page to the worker's cache. Clients of one `name` share the connection. */
export function createImageClient(options: ClientOptions = {}): ImageClient {
  checkFields('options', options, clientRules);
  const { serviceWorkerOptions = {} } = options;
  checkFields('options.serviceWorkerOptions', serviceWorkerOptions, registrationRules);
  const client = new ImageClient(options);
  // Nothing but a request tells the app's own set-up to keep them for offline use.
  void client.page.loaded?.then(loadAllParts);
  return client;
}
