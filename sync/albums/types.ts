import type { RequestOptions } from '../../client/control/index.js';
import type { ErrorCode } from '../../common/errors.js';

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
  /** `waiting` is for the network or the server. `failed` means that the rest cannot be had. */
  state: 'downloading' | 'waiting' | 'complete' | 'failed';
  /** The images that were refused at the last try, for a reason that waiting does not mend. */
  failed: AlbumFailure[];
}

/** Pinned sets that finish by themselves. It fires `change`, in every tab, when `list` may give something new. */
export interface Albums extends EventTarget {
  /** Says what the current user's album should hold. It resolves when that is saved, not downloaded. */
  keep(name: string, urls: Iterable<string | URL>, options?: KeepOptions): Promise<void>;

  /** The current user's albums, in order of name. */
  list(): Promise<Album[]>;

  /** Stops an album, and deletes its images that no other set pins. Gives whether there was one. */
  remove(name: string): Promise<boolean>;

  /** Stops the work in this page. The albums stay. */
  close(): void;
}
