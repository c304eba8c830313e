import type { RouteMatchCallback } from 'workbox-core';
import { moment } from '../../common/clock.js';
import { ImageCacheError, noRoom } from '../../common/errors.js';
import type { GetArgs, GetResult, Report } from '../../common/messages/protocol.js';
import type { CopyAnswer } from '../pipeline/answer.js';
import { notStored } from '../pipeline/cache-policy.js';
import type { Core } from '../pipeline/core.js';
import type { CacheRequest, Caller, Incoming } from '../pipeline/request.js';
import { incomingFor } from './incoming.js';
import { copyResult, failedWrite, networkResult } from './result.js';

export interface CallingPage extends Caller {
  event: ExtendableEvent;
  isSameVersion: boolean;
  tell(report: Report): void;
}

export interface GetOptions {
  match: RouteMatchCallback;
  /** The `Accept` that the browser sends for an `<img>`, if that is known. */
  imageAccept(): string | undefined;
}

/** The `get` call. */
export class Getter {
  constructor(
    private readonly options: GetOptions,
    private readonly core: Core,
  ) {}

  async get(args: GetArgs, page: CallingPage): Promise<GetResult | undefined> {
    // An eviction overtakes a call that waits in line, too.
    const since = this.core.log.position;
    const incoming = { ...incomingFor(args, this.options.imageAccept()), since };
    if (incoming.fromHttpCache && !isMatched(this.options.match, incoming.request, page.event)) {
      const message = "The image is not stored, as the worker's match option leaves it out.";
      throw new ImageCacheError('not-cached', message, { url: args.url });
    }
    // A call that is sent back returns as a new one, so this is the last chance to see it overtaken.
    return (await this.#get(incoming, page)) ?? this.#get(incoming, page, { mayDownload: false });
  }

  async #get(
    incoming: Incoming,
    page: CallingPage,
    { isRetry = false, mayDownload = true } = {},
  ): Promise<GetResult | undefined> {
    const { resolver, store, policy } = this.core;
    // Unlike a picture, what is only for the store waits for storage, and fails for its reason.
    const isForStore = incoming.purpose.mustStore;
    if (isForStore) await store.partition(incoming.partition);
    const request = await resolver.resolve(incoming, page);
    const { owner } = request;
    // A page that missed a change of partition would never store anything again.
    const current = owner.kind === 'unsure' ? await store.unlessSlow(store.partition()) : undefined;
    if (current !== undefined && current !== owner.partition) page.tell({ partition: current });
    if (request.fetch.fromHttpCache) await this.#checkHttpCache(request);

    // There is no point in a download that is only for the store, and may not enter it.
    const isInVain = isForStore && !policy.mayWrite(request);
    const answer = await this.core.serve(
      { ...request, mayDownload: mayDownload && !isInVain },
      page,
    );
    if (!answer && isInVain) throw notStored(request);
    if (!answer) return undefined;

    if (answer.kind === 'network') {
      const result = await networkResult(request, answer);
      if (isForStore && !policy.mayWrite(request)) throw notStored(request);
      if (result) return result;
    } else if (!isForStore || (await this.#keep(request, answer))) {
      return copyResult(request, answer);
    }
    // It was evicted or replaced since the read, or a later request has stored its answer first.
    if (isRetry) throw notStored(request);
    return this.#get(incoming, page, { isRetry: true });
  }

  /** Gives whether a copy is on disk, and pinned if that was asked for. */
  async #keep(request: CacheRequest, copy: CopyAnswer): Promise<boolean> {
    const { pin } = request.keep;
    const saved = await copy.saved;
    if (saved?.error) throw failedWrite(request, saved.error);
    if (saved && !saved.entry) return false;
    if (!pin) return true;
    const { id, version } = copy.entry;
    const { stored, tooBig } = await this.core.store.add({ id, version, pin });
    if (tooBig) throw noRoom('the disk limits', request.fetch.request.url);
    return !!stored;
  }

  /** What the page showed came by way of the HTTP cache, and so may be evicted or another user's. */
  async #checkHttpCache(request: CacheRequest): Promise<void> {
    if (!this.core.policy.outdatesHttpCache(request)) return;
    // It may just as well be newer than our copy.
    const selection = { urls: [request.key.url], partition: request.owner.partition };
    await this.core.store.invalidate(selection, { until: moment() });
    throw notStored(request);
  }
}

export function isMatched(
  match: RouteMatchCallback,
  request: Request,
  event: ExtendableEvent,
): boolean {
  const url = new URL(request.url);
  return !!match({ url, sameOrigin: url.origin === location.origin, request, event });
}
