import { within } from '../../common/async/time.js';
import { notCached } from '../../common/errors.js';
import { fitSize, isSameSize } from '../../common/image/fit.js';
import { isCloseEnough } from '../../common/image/rendition.js';
import type { WantedSize } from '../../common/image/resizer.js';
import { slotOf } from '../policy/keys.js';
import type { Found, Hit, Query, Store } from '../store/store.js';
import type { CopyAnswer } from './answer.js';
import type { CachePolicy } from './cache-policy.js';
import type { CacheRequest, Caller } from './request.js';

/** How much longer slow storage is given when the network is no alternative. */
const LAST_CHANCE_MS = 5000;
/** Each try that finds lost bytes drops them: first the renditions, then the original. */
const MAX_TRIES = 3;
/** An original of up to this size is read at once, as it may well be small enough as it is. */
const READ_AT_ONCE_BYTES = 2 ** 18;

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
  findLate(request: CacheRequest): Promise<Found | undefined> {
    const find = async (): Promise<Found> => {
      const { partition = await this.store.partition() } = request.owner;
      const owner = { ...request.owner, partition };
      const key = { ...request.key, slot: slotOf(request.key.url, owner) };
      return this.store.find(this.#queryFor({ ...request, key, owner }));
    };
    return within(LAST_CHANCE_MS, find()).catch(() => undefined);
  }

  /**
   * The largest rendition, or a small original. It shows before any server is asked, so it is only
   * for an image that the store would answer for anyway.
   */
  async preview(request: CacheRequest): Promise<Hit | undefined> {
    if (request.owner.kind === 'unsure') return undefined;
    const { entry } = await this.store.find({
      ...this.#queryFor(request),
      servesAtOnce: () => false,
    });
    if (!entry || this.policy.verdictOn(request, { entry }).answers === 'network') return undefined;
    const rendition = entry.renditions.at(-1);
    const isSmall = entry.original && entry.length <= READ_AT_ONCE_BYTES && !request.size;
    const body = rendition || isSmall ? await this.store.read({ entry, rendition }) : undefined;
    return body instanceof ArrayBuffer ? { entry, rendition, body } : undefined;
  }

  /** Makes a copy the answer. `undefined` if its bytes have gone. */
  async use(
    request: CacheRequest,
    caller: Caller,
    copy: CopyAnswer,
    tries: number,
  ): Promise<CopyAnswer | undefined> {
    let { body } = copy;
    const mustRead = !body && needsBody(request, copy);
    if (mustRead) body = await within(LAST_CHANCE_MS, this.store.read(copy)).catch(() => undefined);
    // A prefetch calls nothing stored that it has not seen.
    const isLost = mustRead
      ? !body
      : request.intent.mustStore && !(await this.store.isIntact(copy));
    if (isLost && tries > MAX_TRIES) throw notCached(request.fetch.request.url);
    if (isLost) return undefined;
    this.noteUse(request, caller, copy);
    return { ...copy, body };
  }

  noteUse({ intent, key }: CacheRequest, caller: Caller, { entry }: Hit): void {
    if (caller.isDryRun) return;
    if (intent.needsBytes) this.store.noteShown(caller.pageId, key.slot);
    caller.waitUntil(this.store.noteUse(entry, intent.needsBytes));
  }

  noteMiss({ intent, key, fetch }: CacheRequest, caller: Caller): void {
    if (intent.needsBytes || fetch.fromHttpCache) this.store.noteShown(caller.pageId, key.slot);
    if (intent.needsBytes) caller.waitUntil(this.store.noteMiss());
  }

  #queryFor(request: CacheRequest): Query {
    const { key, owner, intent, size, keep, stage, fetch } = request;
    const needsOriginal = intent.mustStore && keep.form !== 'renditions';
    return {
      key,
      owner,
      intent,
      stage,
      box: needsOriginal ? undefined : size?.box,
      acceptsBlurry: !!size?.isExact,
      acceptsOpaque: fetch.request.mode === 'no-cors',
      servesAtOnce: (hit) =>
        needsBody(request, hit) && this.policy.verdictOn(request, hit).answers !== 'network',
    };
  }
}

/** Whether a hit's bytes are to be read now. One that must be resized is read when its turn comes. */
function needsBody({ intent, size }: CacheRequest, hit: Hit): boolean {
  const { entry, rendition } = hit;
  const isSmall = !rendition && entry.length <= READ_AT_ONCE_BYTES;
  if (!intent.needsBytes) return intent.mustStore && isSmall && !entry.opaque;
  return !size || entry.opaque || isSmall || isRightSize(hit, size);
}

/** Whether a hit is known to need no resizing. */
export function isRightSize({ entry: { natural }, rendition }: Hit, size: WantedSize): boolean {
  const target = natural && fitSize(natural, { ...size.box, upscale: false });
  if (!target) return false;
  const file = rendition ?? natural;
  return isSameSize(file, target) || (!size.isExact && isCloseEnough(file, target));
}
