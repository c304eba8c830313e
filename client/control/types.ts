import type { UrlSize } from '../../common/image/sized-url.js';
import type {
  DiskStats,
  DiskStatus,
  Explanation,
  Limits,
  Partition,
  PinSet,
  StoredImage,
} from '../../common/messages/protocol.js';
import type { Mode } from '../link/transport.js';
import type { ClientEventMap, TypedEventTarget } from './events.js';
import type { RequestOptions } from './options.js';
import type { ControlPrefetchOptions, PrefetchResult } from './prefetch.js';
import type { PutOptions } from './put.js';
import type { EntriesOptions, EvictSelection } from './selection.js';

export interface ClearOptions {
  /** Only this user's images. Default: everyone's. */
  partition?: Partition;
  /** With false, what is pinned stays. */
  pinned?: boolean;
}

export interface ControlStats {
  disk: DiskStats;
  /** This control's downloads. */
  loads: { active: number; queued: number };
}

/** The client without pixels, for pages that use plain `<img>`. */
export interface ImageControl extends TypedEventTarget<ClientEventMap> {
  /** Whether the worker answers. Calls need not wait for it. */
  readonly ready: Promise<Mode>;
  /** The `name` option. */
  readonly name: string;
  /** Aborts the moment that the user changes, or on `close`. Each user has a new one. */
  readonly partitionSignal: AbortSignal;

  /** Stores images for later, at low priority. One that fails does not stop the rest. */
  prefetch(urls: Iterable<string | URL>, options?: ControlPrefetchOptions): Promise<PrefetchResult>;

  /** The current partition's pinned sets. */
  pins(): Promise<PinSet[]>;

  /** Lets a set's images, or only `urls`, be evicted like any other. Gives whether it held any. */
  unpin(name: string, urls?: Iterable<string | URL>): Promise<boolean>;

  /** Lists the current partition's images. They are read in pages, as you iterate. */
  entries(options?: EntriesOptions): AsyncGenerator<StoredImage, void>;

  /**
   * Removes images in every form, from every tab, and gives whether anything went. One URL is
   * removed for every user; a list or a prefix only from the current partition.
   */
  evict(images: string | URL | EvictSelection): Promise<boolean>;

  /**
   * Marks images as changed, so that their next view asks the server. They keep their pins and still
   * show offline. It takes what `evict` takes, and gives whether any of them is stored.
   */
  invalidate(images: string | URL | EvictSelection): Promise<boolean>;
  /**
   * Stores your own image under a URL, for the current user, in place of every size of the old one.
   * No server is asked for it until you invalidate, evict or reload it.
   */
  put(url: string | URL, image: Blob | BufferSource, options?: PutOptions): Promise<void>;
  /** Whether a plain `<img>` of this URL would show offline, and if not, why. It asks no server. */
  explain(url: string | URL): Promise<Explanation>;
  /** Removes every image, or those of one partition. Gives whether anything went. */
  clear(options?: ClearOptions): Promise<boolean>;

  /** Says who is signed in, for every tab. `null` is nobody. Call it as each page starts. */
  setPartition(partition: Partition): Promise<void>;

  /** Who is signed in, as last known. It asks no server. */
  getPartition(): Promise<Partition>;

  /**
   * @internal Asks the worker who is signed in. It gives `undefined` for a user whom nobody has named
   * for this page. The event `named` tells when the page has.
   */
  confirmPartition(): Promise<Partition | undefined>;
  /** @internal That of the page's worker, if it is known. */
  scope(): Promise<string | undefined>;

  /** Whether an image is on disk, for these headers and the current partition. */
  status(url: string | URL, options?: RequestOptions): Promise<DiskStatus>;

  /** Calls the listener with an image's status, now and at each change. Gives a function that stops. */
  watchStatus(url: string | URL, listener: (status: DiskStatus) => void): () => void;

  /**
   * From now on, reloads each plain `<img>` in `root` whose picture is evicted, updated or the last
   * user's. Gives a function that stops.
   */
  refreshImages(root?: ParentNode): () => void;

  /** With a partition, the disk's bytes and entries are that user's alone. */
  stats(options?: { partition?: Partition }): Promise<ControlStats>;

  /** Lowering a limit evicts at once, and 0 turns the tier off. The limits are remembered. */
  setLimits(limits: { disk?: Partial<Limits> }): Promise<void>;

  /**
   * The sized URL of an image, or `src` unchanged while no worker would resize it. So the server
   * never sees the size's parameters, which would break a signed URL.
   */
  imageUrl(src: string, size: UrlSize): string;

  /**
   * The URL with a fragment that is new after each `evict` and `update` event. Firefox reuses a
   * plain `<img>`'s picture for as long as the document lives, unless the fragment differs.
   */
  freshUrl(url: string | URL): string;

  /** Aborts this control's work and ends its events. */
  close(): void;
}
