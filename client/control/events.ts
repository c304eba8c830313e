import type { ImageCacheError } from '../../common/errors.js';
import type { Change, Progress } from '../../common/messages/protocol.js';
import { originalUrl } from '../link/changes.js';

export interface EvictDetail {
  /** Set when one image is concerned. With none of `url`, `urls` and `prefix`, every image is. */
  url?: string;
  /** Set when a list of images was evicted. */
  urls?: string[];
  /** Set when all images under this absolute prefix were evicted. */
  prefix?: string;
  /** `gone`: the server no longer gives the image. `partition`: another user signed in. */
  reason: 'evict' | 'gone' | 'clear' | 'partition';
}

export interface ClientEventMap {
  /** A download that this page wants has moved, for a plain `<img>` too. */
  progress: CustomEvent<Progress & { url: string }>;
  /** Images were removed on purpose, by any tab. Making room fires nothing. */
  evict: CustomEvent<EvictDetail>;
  /** The server has a new version of a stored image. */
  update: CustomEvent<{ url: string }>;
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

export const EVENT_TYPES: readonly (keyof ClientEventMap)[] = [
  'progress',
  'evict',
  'update',
  'error',
];

/** The event that tells the app of a change. */
export function eventFor(change: Change): ClientEventMap['evict' | 'update'] {
  if (change.type !== 'update') return new CustomEvent('evict', { detail: evictDetail(change) });
  return new CustomEvent('update', { detail: { url: originalUrl(change.url) } });
}

function evictDetail(change: Change): EvictDetail {
  if (change.type === 'partition') return { reason: 'partition' };
  if (change.type !== 'clear') {
    return { url: originalUrl(change.url), reason: change.type === 'gone' ? 'gone' : 'evict' };
  }
  const { urls, prefix } = change.only ?? {};
  if (urls) return { urls: urls.map(originalUrl), reason: 'evict' };
  return prefix === undefined ? { reason: 'clear' } : { prefix, reason: 'evict' };
}
