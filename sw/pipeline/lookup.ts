import { within } from '../../common/async/time.js';
import { notCached } from '../../common/errors.js';
import { fitSize, isSameSize } from '../../common/image/fit.js';
import type { Found, Hit, Query, Store } from '../store/store.js';
import type { CopyAnswer } from './answer.js';
import type { CachePolicy } from './cache-policy.js';
import type { CacheRequest, Caller } from './request.js';

/** How much longer slow storage is given when the network is no alternative. */
const LAST_CHANCE_MS = 5000;
/** Each try that finds lost bytes drops them: first the renditions, then the original. */
const MAX_TRIES = 3;
/** An original of up to this size is read at once, as it may well be small enough as it is. */
const SMALL_BYTES = 2 ** 18;

/** Reads from the store for a request, without letting slow or broken storage hold it up. */
export class Lookup {
  constructor(
    private readonly store: Store,
    private readonly policy: CachePolicy,
  ) {}

  /** `undefined` if storage is of no help. */
  async find(request: CacheRequest, tries: number): Promise<Found | undefined> {
    if (tries > MAX_TRIES) return undefined;
    return this.store.unlessSlow(this.store.find(this.#queryFor(request)));
  }

  /** For when storage was too slow at first, and the network is no help either. */
  findLate(request: CacheRequest): Promise<Hit | undefined> {
    const find = async (): Promise<Hit | undefined> => {
      const { partition = await this.store.partition() } = request.key;
      const query = this.#queryFor({ ...request, key: { ...request.key, partition } });
      const { hit, standIn } = await this.store.find(query);
      return hit ?? standIn;
    };
    return within(LAST_CHANCE_MS, find()).catch(() => undefined);
  }

  /**
   * The largest rendition, or a small original. It shows before any server is asked, so it is only
   * for an image that the store would answer for anyway.
   */
  async preview(request: CacheRequest): Promise<Hit | undefined> {
    if (!request.owned) return undefined;
    const { entry } = await this.store.find({
      ...this.#queryFor(request),
      servesAtOnce: () => false,
    });
    if (!entry || this.policy.verdictOn(request, { entry }).answers === 'network') return undefined;
    const rendition = entry.renditions.at(-1);
    const isSmall = entry.original && entry.length <= SMALL_BYTES && !request.sized;
    const body = rendition || isSmall ? await this.store.read({ entry, rendition }) : undefined;
    return body instanceof ArrayBuffer ? { entry, rendition, body } : undefined;
  }

  /** Makes a hit the answer. `undefined` if its bytes have gone. */
  async use(
    request: CacheRequest,
    caller: Caller,
    hit: Hit,
    tries: number,
  ): Promise<CopyAnswer | undefined> {
    let { body } = hit;
    if (!body && needsBody(request, hit)) {
      body = await within(LAST_CHANCE_MS, this.store.read(hit)).catch(() => undefined);
      if (!body && tries > MAX_TRIES) throw notCached(request.request.url);
      if (!body) return undefined;
    }
    this.noteUse(request, caller, hit);
    return { ...hit, kind: 'copy', body };
  }

  noteUse({ want }: CacheRequest, caller: Caller, { entry }: Hit): void {
    caller.waitUntil(this.store.noteUse(entry, want === 'bytes'));
  }

  noteMiss({ want }: CacheRequest, caller: Caller): void {
    if (want === 'bytes') caller.waitUntil(this.store.noteMiss());
  }

  #queryFor(request: CacheRequest): Query {
    const { key, want, box, sized, mayDownload, wasQueued } = request;
    const ifQueued = wasQueued ? 'after-queue' : undefined;
    return {
      key,
      want,
      box,
      stage: mayDownload ? ifQueued : 'before-queue',
      acceptsBlurry: sized,
      acceptsOpaque: request.request.mode === 'no-cors',
      servesAtOnce: (hit) =>
        needsBody(request, hit) && this.policy.verdictOn(request, hit).answers !== 'network',
    };
  }
}

/** Whether a hit's bytes are to be read now. One that must be resized is read when its turn comes. */
function needsBody({ want, sized, box }: CacheRequest, hit: Hit): boolean {
  if (want !== 'bytes') return false;
  const { entry, rendition } = hit;
  if (!sized || entry.opaque) return true;
  return isExact(hit, box) || (!rendition && entry.length <= SMALL_BYTES);
}

/** Whether a hit is known to have just the size that a box asks for. */
export function isExact({ entry: { natural }, rendition }: Hit, box: CacheRequest['box']): boolean {
  return !!natural && !!box && isSameSize(rendition ?? natural, fitSize(natural, box));
}
