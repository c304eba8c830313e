import type { RequestOptions } from '../../client/index.js';
import type { ErrorCode } from '../../common/errors.js';
import type { Listing } from '../queue/listing.js';

export type KeepOptions = Pick<RequestOptions, 'store'>;

export interface AlbumFailure {
  /** Absolute. */
  url: string;
  code: ErrorCode;
  /** The HTTP status, for `http`. */
  status?: number;
}

export interface Album {
  name: string;
  /** The images that it should hold. */
  total: number;
  /** Those of them that would show offline now. */
  stored: number;
  /** What its pinned set takes on disk. */
  bytes: number;
  /** `waiting` is for the network, the server or `resume`. `failed` means that the rest cannot be had. */
  state: 'downloading' | 'waiting' | 'complete' | 'failed';
  /** The images that were refused at the last try, for a reason that waiting does not mend. */
  failed: AlbumFailure[];
}

/** Pinned sets that finish by themselves. They are listed in order of name. */
export interface Albums extends Listing<Album> {
  /** Says what the current user's album should hold. It resolves when that is saved, not downloaded. */
  keep(name: string, urls: Iterable<string | URL>, options?: KeepOptions): Promise<void>;

  /** Stops an album, and deletes its images that no other set pins. Gives whether there was one. */
  remove(name: string): Promise<boolean>;
}
