import { originalUrl, type Partition } from '../../common/changes/change.js';
import type { Limits } from '../../common/messages/protocol.js';
import type { FetchRequest } from './request.js';

/** How things stood when the app asked for something. */
export interface Snapshot {
  partition: Partition | undefined;
  /** In the log of changes. */
  position: number;
}

export interface WantedImage {
  request: FetchRequest;
  snapshot: Snapshot;
}

/** What was merely shown or loaded counts for less than what the app has asked to store. */
const MAX_SEEN = 1000;
const MAX_IMAGES = 20_000;

/** What this page has a worker repeat that comes late. Changes are saved instead, as they must last. */
export class Journal {
  #limits: Partial<Limits> | undefined;
  readonly #images = new Map<string, WantedImage>();

  addLimits(limits: Partial<Limits>): void {
    const { maxBytes = this.#limits?.maxBytes, maxEntries = this.#limits?.maxEntries } = limits;
    this.#limits = { maxBytes, maxEntries };
  }

  addImage(image: WantedImage): void {
    const { url, headers, credentials, pin, isViewed } = image.request;
    if (this.#images.size >= (isViewed ? MAX_SEEN : MAX_IMAGES)) return;
    this.#images.set(JSON.stringify([url, headers, credentials, pin, isViewed]), image);
  }

  /** The images are still stored later, but no longer in this set. */
  unpin(name: string, urls?: string[]): void {
    const named = urls && new Set(urls.map(originalUrl));
    for (const image of this.#images.values()) {
      const { request } = image;
      const isMeant = request.pin === name && (!named || named.has(originalUrl(request.url)));
      if (isMeant) image.request = { ...request, pin: undefined };
    }
  }

  takeLimits(): Partial<Limits> | undefined {
    const limits = this.#limits;
    this.#limits = undefined;
    return limits;
  }

  /** Each is taken as it is reached, so that what happens meanwhile still counts. */
  *takeImages(): Generator<WantedImage, void> {
    for (const [key, image] of this.#images) {
      this.#images.delete(key);
      yield image;
    }
  }

  get hasImages(): boolean {
    return this.#images.size > 0;
  }
}
