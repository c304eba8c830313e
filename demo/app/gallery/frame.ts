import type { EvictDetail, ImageCacheError } from 'offline-image-cache';
import type { CachedImageElement } from 'offline-image-cache/element';
import type { Photo } from '../../albums.js';
import { client, outbox } from '../client.js';
import { evictOne } from '../evict.js';
import { find } from '../page.js';
import { onUserChange } from '../session.js';

const inSight = new Set<Frame>();
const evicted = new Set<Frame>();

function reasonFor({ code, status }: ImageCacheError): string {
  if (code === 'decode') return 'This browser cannot show this format.';
  const why = code === 'http' ? `the server answered ${status}` : 'the download failed';
  return `Not stored, and ${why}. Press to try again.`;
}

/**
 * A `<cached-image>` in a tile or in the viewer. Left alone, the element downloads an evicted picture
 * again at once. An app wants that, but here it would hide what `evict` does.
 */
export class Frame {
  readonly image: CachedImageElement;
  #url = '';
  #hasLoaded = false;
  #stopWatching = (): void => {};

  constructor(private readonly root: HTMLElement) {
    this.image = find('cached-image', root);
    for (const type of ['load', 'error']) {
      this.image.addEventListener(type, () => {
        const { error } = this.image;
        this.#hasLoaded = type === 'load';
        if (error) find('[slot=error]', root).textContent = reasonFor(error);
      });
    }
  }

  get isEvicted(): boolean {
    return evicted.has(this);
  }

  /** Downloads a picture that was evicted or has failed. Gives whether it was such a one. */
  recover(): boolean {
    const { error } = this.image;
    if (this.isEvicted) this.load();
    else if (error && error.code !== 'decode') this.image.retry();
    else return false;
    return true;
  }

  show({ url, title }: Photo): void {
    this.#url = new URL(url, location.href).href;
    this.image.setAttribute('alt', title);
    this.load();
  }

  load(): void {
    evicted.delete(this);
    this.root.classList.remove('evicted');
    this.image.setAttribute('src', this.#url);
  }

  /** Of thousands of tiles, only those in sight need their status. */
  watch(): void {
    this.#stopWatching();
    inSight.add(this);
    this.#stopWatching = client.watchStatus(this.#url, ({ stored, pinned }) => {
      this.root.classList.toggle('stored', stored);
      this.root.classList.toggle('pinned', pinned);
      // An album, the outbox or another tab has brought it back.
      if (stored && this.isEvicted) this.load();
      else if (stored) this.image.retry();
    });
  }

  unwatch(): void {
    this.#stopWatching();
    inSight.delete(this);
  }

  /** Gives whether it did, which is if it shows one of these images. */
  empty({ url, urls = url ? [url] : undefined, prefix = '' }: Partial<EvictDetail>): boolean {
    const isNamed = urls ? urls.includes(this.#url) : this.#url.startsWith(prefix);
    if (!isNamed || !this.#hasLoaded) return false;
    this.#hasLoaded = false;
    this.#stopWatching();
    evicted.add(this);
    this.root.classList.add('evicted');
    this.image.removeAttribute('src');
    return true;
  }
}

/** Empties the frames before the images are removed, so that no new download has begun by then. */
export async function emptyFor(named: Partial<EvictDetail>, remove?: () => unknown): Promise<void> {
  const emptied = [...inSight].filter((frame) => frame.empty(named));
  try {
    await remove?.();
  } finally {
    for (const frame of emptied) if (inSight.has(frame)) frame.watch();
  }
}

export function evict(url: string): Promise<void> {
  return emptyFor({ url: new URL(url, location.href).href }, () => evictOne(client, outbox, url));
}

client.addEventListener('evict', ({ detail }) => {
  if (detail.reason === 'evict' || detail.reason === 'clear') void emptyFor(detail);
});
onUserChange(() => {
  for (const frame of evicted) frame.load();
});
