import { isSameSize, type Size } from '../../common/image/fit.js';
import { type Send, sentBy } from '../network/request.js';
import type { Answer } from '../pipeline/answer.js';
import { hint } from '../pipeline/console.js';
import type { Core, Serve } from '../pipeline/core.js';
import type { CacheRequest, Caller } from '../pipeline/request.js';
import { STORE_VIEWED } from '../policy/intent.js';
import type { Hosts } from './hosts.js';
import { Probes, type Viewed } from './probes.js';
import {
  anonymous,
  isOpaque,
  type OnFinding,
  opaque,
  sendAnonymous,
  sendToTrusted,
} from './senders.js';

/** Sends the requests that `Probes` chooses, stores what they give, and tells `Hosts`. */
export class Discovery {
  readonly #probes: Probes;
  /** A caller's `fetch` works only while its event lasts, and the latest waits for every probe. */
  #latestFetch: Caller['fetch'] = (request) => fetch(request);

  constructor(
    private readonly hosts: Hosts,
    private readonly core: Core,
  ) {
    this.#probes = new Probes(hosts);
  }

  /** For a URL of which too little is known. The page's request goes first, and a probe after it. */
  serveThenProbe(request: CacheRequest, caller: Caller, next: Serve): ReturnType<Serve> {
    const url = new URL(request.fetch.request.url);
    const learn = this.learner(url, caller);
    // Only a few are probed at once. If this one is, `turn` gives the function that lets the next go.
    let turn: ReturnType<Probes['takeTurn']> | undefined;
    let endTurn: (() => void) | undefined;
    const send: Send = async (sender) => {
      turn ??= this.#probes.takeTurn(url);
      endTurn = await turn;
      // Other requests' probes may have settled the question meanwhile.
      const isTrusted = this.hosts.planFor(url, Date.now()) === 'cors';
      return isTrusted ? sendToTrusted(learn)(sender) : sender.asMade();
    };
    const answering = next(sentBy(opaque(request), send), caller);
    const probe = async (answer: Answer | undefined): Promise<void> => {
      // A revalidation behind a stored copy may be sent later, and nothing would end its turn.
      turn ??= Promise.resolve(undefined);
      if (!isOpaque(answer)) return (await turn)?.();
      const measuring = endTurn && this.core.tasks.measure(caller.pageId, answer.outcome.response);
      await this.#probe(request, caller, next, measuring && (() => measuring), endTurn);
    };
    caller.waitUntil(answering.then(probe, () => probe(undefined)));
    return answering;
  }

  /** For an image that a page has shown past the worker, and that the HTTP cache may have. */
  probeShown(request: CacheRequest, caller: Caller, next: Serve): Promise<void> {
    const shown = request.fetch.request;
    const { referrer, referrerPolicy } = shown;
    const measure = async (): ReturnType<Required<Viewed>['measure']> => {
      const again = new Request(shown, { cache: 'force-cache', referrer, referrerPolicy });
      return this.core.tasks.measure(caller.pageId, await caller.fetch(again));
    };
    return this.#probe(request, caller, next, () => measure().catch(() => 'broken'));
  }

  /** The page has its picture by now, so these requests are for the store alone. */
  async #probe(
    request: CacheRequest,
    caller: Caller,
    next: Serve,
    measure: Viewed['measure'],
    onProbed?: () => void,
  ): Promise<void> {
    const url = new URL(request.fetch.request.url);
    const learn = this.learner(url, { waitUntil() {} });
    const store = async (send: Send): Promise<unknown> => {
      const intent = { ...STORE_VIEWED, usesCopy: 'never', allowsFallback: false } as const;
      const again = anonymous({ ...request, intent, size: undefined, mayDownload: true }, send);
      const background = {
        pageId: caller.pageId,
        signal: AbortSignal.any([]),
        fetch: this.#latestFetch,
        waitUntil() {},
      };
      return (await next(again, background).catch(() => {}))?.saved;
    };
    const hasSize =
      (size: Size | undefined) =>
      async (response: Response): Promise<boolean> => {
        const own = size && (await this.core.tasks.measure(caller.pageId, response));
        return !size || !own || (own !== 'broken' && isSameSize(own, size));
      };
    this.#latestFetch = caller.fetch;
    await this.#probes
      .add({
        url,
        measure,
        probe: (size) => store(sendAnonymous(learn, hasSize(size))),
        copy: () => store(sendAnonymous(learn)),
      })
      .finally(onProbed);
    await this.#probes.copyTrusted(url);
    if (this.hosts.changed) await this.core.store.writeBehind();
  }

  /** Gives the function that records what an anonymous request for this URL has shown. */
  learner(url: URL, caller: Pick<Caller, 'waitUntil'>): OnFinding {
    return (finding) => {
      this.hosts.learn(url, finding, Date.now());
      if (!this.hosts.allowsCors(url, Date.now())) {
        hint(
          'opaque',
          `images from ${url.origin} are not stored, as it sends no Access-Control-Allow-Origin. For lasting copies, prefetch them.`,
        );
      }
      if (this.hosts.changed) caller.waitUntil(this.core.store.writeBehind());
    };
  }
}
