export { type ErrorCode, ImageCacheError } from '../common/errors.js';
export { createAlbums } from './albums/albums.js';
export type { Album, AlbumFailure, Albums, KeepOptions } from './albums/types.js';
export { createOutbox } from './outbox/outbox.js';
export type {
  Outbox,
  OutboxOptions,
  SendContext,
  SentDetail,
  UploadError,
  WaitingPhoto,
} from './outbox/types.js';
export type { Listing, ListingOptions } from './queue/listing.js';
export type { SyncClient } from './queue/session.js';
