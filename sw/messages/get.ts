import type { RouteMatchCallback } from 'workbox-core';
import { setBounded } from '../../common/bounded.js';
import { hasCode, ImageCacheError, noRoom } from '../../common/errors.js';
import type { GetArgs, GetResult, Report } from '../../common/messages/protocol.js';
import type { Pipeline } from '../pipeline/pipeline.js';
import type { Caller, Incoming } from '../pipeline/request.js';
import { mayWrite } from '../pipeline/save.js';
import { scopeOf } from '../policy/paths.js';
import { incomingFor } from './incoming.js';
import type { DownloadQueues } from './queues.js';
import { copyResult, networkResult, notStored } from './result.js';

export interface CallingPage extends Caller {
  event: ExtendableEvent;
  tell(report: Report): void;
}

export interface GetOptions {
  match: RouteMatchCallback;
  /** The `Accept` that the browser sends for an `<img>`, if that is known. */
  imageAccept(): string | undefined;
}

/** After so many images of a scope have refused CORS in a row, a prefetch stops trying it. */
const MAX_CORS_REFUSALS = 3;
const MAX_SCOPES = 100;

/** The `get` call. */
export class Getter {
  readonly #corsRefusals = new Map<string, number>();

  constructor(
    private readonly options: GetOptions,
    private readonly pipeline: Pipeline,
    private readonly queues: DownloadQueues,
  ) {}

  async get(args: GetArgs, page: CallingPage): Promise<GetResult | undefined> {
    // An eviction overtakes a call that waits in line, too.
    const since = this.pipeline.history.fromNow();
    const incoming = { ...incomingFor(args, this.options.imageAccept()), since };
    if (args.as === 'shown') this.#checkMatch(incoming.request, page.event);
    const { ticket } = args;
    if (!ticket) return this.#getNow(args, incoming, page);

    // What is stored flows past the queue. A call with no place in line has been looked up already.
    const lookUp = (): Promise<GetResult | undefined> =>
      this.#getNow(args, { ...incoming, mayDownload: false }, page);
    const stored = ticket.place && (await lookUp());
    if (stored) return stored;
    const downloaded = await this.queues.run(ticket, args, page, (onProgress) =>
      this.#getNow(args, { ...incoming, wasQueued: true }, { ...page, onProgress }),
    );
    // A call that is sent back returns as a new one, so this is the last chance to see it overtaken.
    return downloaded ?? lookUp();
  }

  #getNow(args: GetArgs, incoming: Incoming, page: CallingPage): Promise<GetResult | undefined> {
    // An opaque copy can still serve a plain `<img>`, which sends no headers of the app's.
    const opaqueWillDo = args.want === 'stored' && !args.as && !args.headers?.length;
    return opaqueWillDo ? this.#prefetch(args, incoming, page) : this.#get(incoming, page);
  }

  async #prefetch(
    args: GetArgs,
    incoming: Incoming,
    page: CallingPage,
  ): Promise<GetResult | undefined> {
    const scope = scopeOf(new URL(args.url));
    const refusals = (): number => this.#corsRefusals.get(scope) ?? 0;
    try {
      const mayDownload = incoming.mayDownload && refusals() < MAX_CORS_REFUSALS;
      const result = await this.#get({ ...incoming, mayDownload }, page);
      if (result?.from === 'network') this.#corsRefusals.delete(scope);
      if (result || !incoming.mayDownload) return result;
    } catch (error) {
      if (!hasCode(error, 'cors')) throw error;
      setBounded(this.#corsRefusals, scope, refusals() + 1, MAX_SCOPES);
    }

    const full = args.pin && !(await this.pipeline.store.hasRoomForOpaque());
    if (full) throw noRoom('maxOpaqueEntries', args.url);
    const asImg = incomingFor({ ...args, as: 'img' }, this.options.imageAccept());
    return this.#get({ ...asImg, since: incoming.since }, page);
  }

  async #get(
    incoming: Incoming,
    page: CallingPage,
    isRetry = false,
  ): Promise<GetResult | undefined> {
    const { resolver, store } = this.pipeline;
    const request = await resolver.resolve(incoming, page.fetch);
    // A page that missed a change of partition would never store anything again. We ask anew, since
    // it may have changed once more while the request waited for its headers.
    if (request.signedIn !== undefined && request.signedIn !== request.key.partition) {
      page.tell({ partition: await store.unlessSlow(store.partition()) });
    }

    // There is no point in a download that is only for the store, and may not enter it.
    const { url } = request.request;
    const isInVain =
      request.want === 'stored' && request.signedIn !== undefined && !mayWrite(request);
    const answer = await this.pipeline.answer(
      isInVain ? { ...request, mayDownload: false } : request,
      page,
    );
    if (!answer && isInVain) throw notStored(url);
    if (!answer) return undefined;
    if (answer.kind === 'network') {
      return networkResult(request, answer, (saved) => store.unlessSlow(saved));
    }

    if (request.want === 'stored' && answer.download) {
      const { entry, error } = await answer.download.saved;
      if (!entry || !(await store.status(request.key)).stored) throw notStored(url, error);
    }
    if (request.pin) {
      const { stored, tooBig } = await store.pin(answer.entry, request.pin);
      if (tooBig) throw noRoom('the disk limits', url);
      // It was evicted since the read.
      if (!stored && isRetry) throw notStored(url);
      if (!stored) return this.#get(incoming, page, true);
    }
    return copyResult(request, answer);
  }

  #checkMatch(request: Request, event: ExtendableEvent): void {
    const url = new URL(request.url);
    if (this.options.match({ url, sameOrigin: url.origin === location.origin, request, event }))
      return;
    const message = "The image is not stored, as the worker's match option leaves it out.";
    throw new ImageCacheError('not-cached', message, { url: request.url });
  }
}
