import { ImageClient } from './client.js';
import type { ClientOptions } from './options.js';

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
export type { ImageClient, ImageStatus, Stats } from './client.js';
export type { ClientEventMap, EvictDetail } from './control/events.js';
export type { RequestOptions } from './control/options.js';
export type { PrefetchProgress, PrefetchResult } from './control/prefetch.js';
export type { PutOptions } from './control/put.js';
export type { EntriesOptions, EvictSelection } from './control/selection.js';
export type { ClearOptions } from './control/types.js';
export type { Frame } from './decode/frames.js';
export type { ImageInfo } from './decode/probe.js';
export type { LoadOptions } from './load/options.js';
export type { PrefetchOptions } from './load/prefetch.js';
export type { ImageSource, SchemeLoader } from './load/sources.js';
export type { ImageHandle } from './memory/handle.js';
export type { MemoryStats } from './memory/memory.js';
export type { ClientOptions } from './options.js';

/** Connects this page to the worker's cache, and gives it a memory budget of its own. */
export function createImageClient(options: ClientOptions = {}): ImageClient {
  return new ImageClient(options);
}
