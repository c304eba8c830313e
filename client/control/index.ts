import { bundledParts } from './bundled.js';
import { Control } from './control.js';
import { CONTROL_DEFAULTS, type ControlOptions, configure, controlRules } from './options.js';
import type { ImageControl } from './types.js';

export { type ErrorCode, ImageCacheError } from '../../common/errors.js';
export type { UrlSize } from '../../common/image/sized-url.js';
export type {
  DiskStats,
  DiskStatus,
  Explanation,
  Limits,
  PinSet,
  Progress,
  StoredImage,
} from '../../common/messages/protocol.js';
export type { ClientEventMap, EvictDetail } from './events.js';
export type { ControlOptions, RequestOptions } from './options.js';
export type { ControlPrefetchOptions, PrefetchProgress, PrefetchResult } from './prefetch.js';
export type { PutOptions } from './put.js';
export type { EntriesOptions, EvictSelection } from './selection.js';
export type { ClearOptions, ControlStats, ImageControl } from './types.js';

/** Connects this page to the worker's cache, for images that it shows with plain `<img>`. */
export function createImageControl(options: ControlOptions = {}): ImageControl {
  const config = configure(options, CONTROL_DEFAULTS, controlRules);
  return new Control(config, bundledParts(config));
}
