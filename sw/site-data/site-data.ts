// A server that signs a user out may say `Clear-Site-Data: "cache"`. Chromium hides that header from
// a worker, but its effect shows: the files that the HTTP cache had a moment ago have all gone.
import { debounced, pause } from '../../common/async/time.js';
import { type Change, concerns } from '../../common/changes/change.js';
import { notCached } from '../../common/errors.js';
import { hangUp } from '../../common/http/transfer.js';
import { isOwnUrl } from '../../common/http/url.js';
import type { Core, Feature, Serve } from '../pipeline/core.js';
import type { CacheRequest, Caller } from '../pipeline/request.js';
import { isPersonal } from '../policy/freshness.js';
import type { Remembered } from '../store/store.js';

declare const self: ServiceWorkerGlobalScope;

/** The images of a burst share one look. */
const SHARED_MS = 100;
/** A request has mostly been answered by then, and the worker has yet to be stopped. */
const ANSWERED_MS = 1000;

export class SiteData implements Feature, Remembered<Map<string, string>> {
  changed = false;
  /** By destination, the latest of our own files that may be in the HTTP cache. */
  #samples = new Map<string, string>();
  /** Those that were there at the last look. */
  #cached: string[] = [];
  #look: Promise<void> | undefined;
  readonly #lookLater = debounced(ANSWERED_MS, 10 * ANSWERED_MS, () => this.#lookAgain());

  constructor(private readonly core: Core) {
    core.store.remember('samples', this);
    core.changes.listeners.add((change) => this.#forget(change));
    self.addEventListener('fetch', ({ request }) => this.#see(request), { capture: true });
  }

  async serve(request: CacheRequest, caller: Caller, next: Serve): ReturnType<Serve> {
    if (this.#cached.length > 0) await (this.#look ?? this.#lookAgain());
    const answer = await next(request, caller);
    const { key, owner, fetch } = request;
    // A URL that is not its own key may hold a signature, which must not be written down.
    const isSample = answer?.via === 'miss' && owner.kind === 'nobody' && !answer.noStore;
    if (isSample && key.url === fetch.request.url) this.#add('image', key.url);
    return answer;
  }

  snapshot(): Map<string, string> {
    return this.#samples;
  }

  restore(saved: Map<string, string>): void {
    this.#samples = new Map([...saved, ...this.#samples]);
  }

  #see({ url, destination, mode }: Request): void {
    if (destination === 'script' || destination === 'style') this.#add(destination, url);
    // Only the answer to a navigation or a `fetch()` is likely to sign a user out.
    else if ((!destination || mode === 'navigate') && isOwnUrl(url)) {
      if (this.#cached.length > 0) this.#look = undefined;
      else void (this.#look ?? this.#lookAgain());
      this.#lookLater();
    }
  }

  #add(destination: string, url: string): void {
    if (!isOwnUrl(url) || this.#samples.get(destination) === url) return;
    this.#samples.set(destination, url);
    this.changed = true;
    if (this.#cached.length === 0) this.#look = undefined;
    this.#lookLater();
  }

  /** A changed image may leave the HTTP cache by itself, and no URL is to outlast its image. */
  #forget(change: Change): void {
    const image = this.#samples.get('image');
    if (!image || !concerns(change, { names: [image] })) return;
    this.#samples.delete('image');
    this.#cached = this.#cached.filter((url) => url !== image);
    this.changed = true;
  }

  /** Never rejects. */
  #lookAgain(): Promise<void> {
    const look = this.#compare().catch(() => {});
    this.#look = look;
    void look.then(async () => {
      await pause(SHARED_MS);
      if (this.#look === look) this.#look = undefined;
    });
    return look;
  }

  /** It ends at the first file that is still there, since one that is being revalidated takes a round trip. */
  async #compare(): Promise<void> {
    const { store, changes } = this.core;
    await store.unlessSlow(store.partition());
    const before = this.#cached;
    const looks = [...new Set([...before, ...this.#samples.values()])].map(findInHttpCache);
    void Promise.allSettled(looks).then((results) => {
      const cached = results.flatMap((each) => (each.status === 'fulfilled' ? each.value : []));
      this.#cached = cached.slice(-this.#samples.size);
    });
    if (before.length === 0) return;
    await Promise.any(looks.slice(0, before.length)).catch(() => {
      changes.invalidateAll().catch(() => {});
    });
  }
}

/** Gives the URL, or rejects. What goes by a cookie would also be missed once that has changed. */
async function findInHttpCache(url: string): Promise<string> {
  const response = await fetch(url, { mode: 'same-origin', cache: 'only-if-cached' });
  hangUp(response);
  return response.ok && !isPersonal(response.headers) ? url : Promise.reject(notCached(url));
}
