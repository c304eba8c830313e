export { type ErrorCode, ImageCacheError } from '../common/errors.js';
export { createAlbums } from './albums/albums.js';
export type { Album, AlbumFailure, Albums, KeepOptions } from './albums/types.js';
export type { Listing } from './lasting/listing.js';
export type { SyncClient } from './lasting/session.js';
export { createOutbox } from './outbox/outbox.js';
export type {
  Outbox,
  OutboxOptions,
  SendContext,
  UploadError,
  WaitingPhoto,
} from './outbox/types.js';
