import type { ImageCacheError } from '../../common/errors.js';
import type { Progress } from '../../common/messages/protocol.js';
import type { TypedEventTarget } from '../events.js';
import type { CachedImage, ElementState } from './element.js';

export interface CachedImageEventMap {
  /** A new picture shows. */
  load: CustomEvent<null>;
  error: CustomEvent<ImageCacheError>;
  progress: CustomEvent<Progress>;
}

export type CachedImageElement = TypedEventTarget<CachedImageEventMap> & CachedImage;
export type CachedImageState = ElementState;
