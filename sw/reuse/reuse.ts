import { type Change, concerns, isFromServer, originalUrl } from '../../common/changes/change.js';
import { isFirefox } from '../../common/engine.js';
import { withoutFragment } from '../../common/http/url.js';
import type { Args } from '../../common/messages/protocol.js';
import { pictureOf } from '../network/request.js';
import type { Answer } from '../pipeline/answer.js';
import type { Core, CoreOptions, Feature, Serve } from '../pipeline/core.js';
import type { CacheRequest, Caller } from '../pipeline/request.js';
import { forbidsStoring, freshnessOf, isPersonal } from '../policy/freshness.js';
import { type Copy, isSure, withLifetime } from '../policy/who-answers.js';
import { Grants } from './grants.js';

/** Decides which answers the browser may reuse from its memory cache, and revokes that. */
export class Reuse implements Feature {
  readonly #grants: Grants;
  /** A new `<img>` joins a load of its URL that is under way, whoever began that. */
  readonly #underWay = new Set<CacheRequest>();

  constructor(
    private readonly options: Pick<CoreOptions, 'headers' | 'partition'>,
    private readonly core: Core,
  ) {
    this.#grants = core.store.remember('loans', new Grants());
    core.changes.listeners.add((change) => this.#revoke(change));
    core.pages.helloListeners.add((pageId, args) => this.#catchUp(pageId, args));
  }

  async serve(request: CacheRequest, caller: Caller, next: Serve): ReturnType<Serve> {
    const { from, asked } = request.fetch;
    if (from !== 'page' || asked.destination !== 'image') return next(request, caller);

    let streamedFor: number | undefined;
    const onStream: Caller['onStream'] = (transfer) => {
      streamedFor ??= this.#grant(request, caller, copyOf(transfer.head));
      caller.onStream?.(transfer, streamedFor);
    };
    this.#underWay.add(request);
    try {
      const answer = await next(request, { ...caller, onStream });
      if (!answer || streamedFor !== undefined) return answer;
      return { ...answer, reuseSeconds: this.#grant(request, caller, copyIn(answer)) };
    } finally {
      this.#underWay.delete(request);
    }
  }

  /** Gives for how many seconds. */
  #grant(request: CacheRequest, caller: Caller, answered: Copy | undefined): number {
    const copy = answered && withLifetime(answered, request.maxAgeSeconds);
    // No script can make Firefox forget a picture, so no grant could be revoked.
    if (isFirefox() || !copy || !this.#isPublic(request)) return 0;
    const { policy, store } = this.core;
    const isCurrent =
      isSure(copy, request.owner) &&
      this.core.isCurrent(request) &&
      !policy.mustRevalidate(request, copy) &&
      !policy.outdatesHttpCache(request);
    if (!isCurrent) return 0;
    const { names } = request.key;
    const seconds = this.#grants.grant(askedUrl(request), names, copy.freshUntil, Date.now());
    if (seconds > 0) caller.waitUntil(store.writeBehind());
    return seconds;
  }

  #isPublic(request: CacheRequest): boolean {
    const { owner, key, fetch } = request;
    const { headers, partition } = this.options;
    // A user who signs in by one of these options is noticed only when an image is asked for.
    if (partition || headers?.isFor(new URL(fetch.request.url))) return false;
    // A URL that is not its own key may hold a signature, which must not be written down.
    return owner.kind === 'nobody' && !owner.hasToken && originalUrl(askedUrl(request)) === key.url;
  }

  /** Has the pages flush what was granted, and what is still loading. */
  #revoke(change: Change): void {
    const at = Date.now();
    const revoked = this.#grants.revoke(change, at);
    if (revoked.length > 0) void this.core.store.writeBehind();
    const loading = isFromServer(change) ? [] : [...this.#underWay];
    const overtaken = loading.filter((request) => concerns(change, pictureOf(request)));
    const urls = [...new Set([...revoked, ...overtaken.map(askedUrl)])];
    if (urls.length > 0) this.core.pages.broadcast({ recall: { urls, at } });
  }

  #catchUp(pageId: string, { lastRecall }: Args<'hello'>): void {
    // If the clock has been set back, the tab cannot tell which it has obeyed.
    const now = Date.now();
    const recall = this.#grants.revokedSince(lastRecall > now ? 0 : lastRecall, now);
    if (recall) this.core.pages.tell(pageId, { recall });
  }
}

/** With its size. */
function askedUrl({ fetch }: CacheRequest): string {
  return withoutFragment(fetch.asked.url);
}

function copyIn(answer: Answer): Copy | undefined {
  if (answer.kind === 'network') {
    return answer.outcome.kind === 'image' ? copyOf(answer.outcome.response) : undefined;
  }
  // What only stands in must give way as soon as the network is back.
  const { entry, via, isSubstitute } = answer;
  const isUnfit = via === 'fallback' || isSubstitute || entry.opaque || entry.local;
  return isUnfit || entry.headers.some(mayForbidStoring) ? undefined : entry;
}

function copyOf({ headers, redirected, status, type }: Response): Copy | undefined {
  if (status !== 200 || forbidsStoring(headers, false)) return undefined;
  const freshness = freshnessOf(headers, { now: Date.now(), defaultSeconds: 0, maybeCached: true });
  return { ...freshness, redirected, personal: isPersonal(headers, type === 'cors') };
}

/** `forbidsStoring` at a fraction of its cost, for every hit. It errs toward no grant. */
function mayForbidStoring([name, value]: [string, string]): boolean {
  return name === 'cache-control'
    ? /no-store/i.test(value)
    : name === 'vary' && value.includes('*');
}
