import { isFirefox } from '../../common/engine.js';
import { withoutFragment } from '../../common/http/url.js';
import { parseSizedUrl } from '../../common/image/sized-url.js';
import type { Change, Recall } from '../../common/messages/protocol.js';
import { forbidsStoring, freshnessOf, isPersonal } from '../policy/freshness.js';
import { slotOf } from '../policy/keys.js';
import { concernedBy } from '../policy/loans.js';
import type { Copy } from '../policy/who-answers.js';
import type { Hit, Store } from '../store/store.js';
import type { CachePolicy } from './cache-policy.js';
import type { Invalidator } from './invalidate.js';
import { namesOf } from './invalidation.js';
import { isExact } from './lookup.js';
import type { CacheRequest } from './request.js';
import type { ResolverOptions } from './resolve.js';
import { mayWrite } from './save.js';

/** Decides which answers the browser may reuse from its memory. See `policy/loans.ts`. */
export class Lender {
  /** A new `<img>` joins a load of its URL that is under way, whoever began that. */
  readonly #underWay = new Set<{ url: string; names: string[] }>();

  constructor(
    private readonly options: Pick<ResolverOptions, 'headers'>,
    private readonly store: Store,
    private readonly policy: CachePolicy,
    private readonly invalidator: Invalidator,
  ) {}

  /** Gives for how many seconds. `url` is what the page asked for, with its size. */
  lend(url: string, request: CacheRequest, answer: Hit | Response): number {
    // No script can make Firefox forget a picture, so nothing that it is lent could be recalled.
    if (isFirefox() || !this.#isPublicAndCurrent(url, request)) return 0;
    const now = Date.now();
    const copy = answer instanceof Response ? copyOf(answer, now) : ownCopy(request, answer);
    if (!copy || this.invalidator.isDoubted(request.key.url, copy)) return 0;
    return this.store.loans.lend(withoutFragment(url), namesOf(request.key), copy, now);
  }

  /** Notes that an `<img>` waits for this URL, until `ended` settles. It must not reject. */
  track(url: string, { key }: CacheRequest, ended: Promise<void>): void {
    const load = { url: withoutFragment(url), names: namesOf(key) };
    this.#underWay.add(load);
    void ended.then(() => this.#underWay.delete(load));
  }

  /** What the browser must forget after a change: what it was lent, and what it is still loading. */
  recall(change: Change): Recall | undefined {
    const at = Date.now();
    const lent = this.store.loans.recall(change, at)?.urls ?? [];
    if (lent.length > 0) void this.store.writeBehind();
    // A load that causes an update is bringing the new version.
    const overtakesLoads = change.type !== 'update' && change.type !== 'gone';
    const concerns = concernedBy(change);
    const loading = [...this.#underWay].filter(
      ({ names }) => overtakesLoads && names.some(concerns),
    );
    const urls = [...new Set([...lent, ...loading.map(({ url }) => url)])];
    return urls.length > 0 ? { urls, at } : undefined;
  }

  #isPublicAndCurrent(url: string, request: CacheRequest): boolean {
    // A URL that is not its own key may hold a signature, which must not be written down.
    const isOwnKey = withoutFragment(parseSizedUrl(url).original) === request.key.url;
    const isNobodys = !request.confidential && this.store.partition() === null;
    // A user who signs in by the `headers` option alone causes no recall.
    if (this.options.headers?.isFor(new URL(url))) return false;
    return isOwnKey && isNobodys && mayWrite(request) && !this.policy.isEvicted(request);
  }
}

function copyOf({ headers, redirected, status, type }: Response, now: number): Copy | undefined {
  if (status !== 200 || forbidsStoring(headers, false)) return undefined;
  const freshness = freshnessOf(headers, { now, defaultSeconds: 0, maybeCached: true });
  return { ...freshness, redirected, personal: isPersonal(headers, type === 'cors') };
}

/** `forbidsStoring` at a fraction of its cost, for every hit. It errs toward not lending. */
function mayForbidStoring([name, value]: [string, string]): boolean {
  return name === 'cache-control'
    ? /no-store/i.test(value)
    : name === 'vary' && value.includes('*');
}

/** Another size that only stands in must give way as soon as the network is back. */
function ownCopy({ key, box }: CacheRequest, hit: Hit): Copy | undefined {
  const isOwn = hit.entry.id.startsWith(slotOf(key)) && (!hit.rendition || isExact(hit, box));
  const isForbidden = hit.entry.opaque || hit.entry.headers.some(mayForbidStoring);
  return isOwn && !isForbidden ? hit.entry : undefined;
}
