import { type Change, originalUrl, type Partition } from '../common/changes/change.js';
import type { ImageCacheError } from '../common/errors.js';
import type { Progress } from '../common/messages/protocol.js';

export interface EvictDetail {
  /** Set when one image is concerned. With none of `url`, `urls` and `prefix`, every image is. */
  url?: string;
  /** Set when a list of images was evicted. */
  urls?: string[];
  /** Set when all images under this absolute prefix were evicted. */
  prefix?: string;
  /** `gone`: the server no longer gives the image. `partition`: another user signed in. */
  reason: 'evict' | 'gone' | 'clear' | 'partition';
  /** For `clear`: whose images went. Absent if everyone's did. */
  partition?: Partition;
  /** For `clear`: false if what is pinned has stayed. */
  pinned?: false;
  /** @internal See `Change`. */
  madeAt?: number;
}

export interface ClientEventMap {
  /** A download that this page wants has moved, for a plain `<img>` too. */
  progress: CustomEvent<Progress & { url: string }>;
  /** Images were removed on purpose, by any tab. Making room fires nothing. */
  evict: CustomEvent<EvictDetail>;
  /** The server has a new version of a stored image, or the app has `put` one. */
  update: CustomEvent<{ url: string }>;
  /**
   * What is stored or pinned for the current user has changed, in any tab and for any reason. A burst
   * is one event. `urls` names the images, unless they are too many.
   */
  change: CustomEvent<{ urls?: string[] }>;
  /** A load failed, or the worker cannot be used. */
  error: CustomEvent<ImageCacheError>;
}

/** An `EventTarget` that knows its events' types. */
export interface TypedEventTarget<Events> extends EventTarget {
  addEventListener<Type extends keyof Events>(
    type: Type,
    listener: (event: Events[Type]) => void,
    options?: boolean | AddEventListenerOptions,
  ): void;
  addEventListener(...args: Parameters<EventTarget['addEventListener']>): void;
  removeEventListener<Type extends keyof Events>(
    type: Type,
    listener: (event: Events[Type]) => void,
    options?: boolean | EventListenerOptions,
  ): void;
  removeEventListener(...args: Parameters<EventTarget['removeEventListener']>): void;
}

export const ClientEvents = EventTarget as new () => TypedEventTarget<ClientEventMap>;

/** The event that tells the app of a change. `invalidate` has none. */
export function eventFor(change: Change): [type: string, detail: object] | undefined {
  const { reason, prefix, partition, pinned, madeAt } = change;
  const url = change.url && originalUrl(change.url);
  if (reason === 'invalidate') return undefined;
  if (reason === 'update' || reason === 'put') return ['update', { url }];
  if (reason === 'clear')
    return ['evict', { reason, partition, pinned, ...(madeAt && { madeAt }) }];
  const urls = change.urls?.map(originalUrl);
  const named = url ? { url } : urls ? { urls } : prefix && { prefix };
  return ['evict', { ...named, reason }];
}
