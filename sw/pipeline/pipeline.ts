import { History } from '../../common/history.js';
import type { DiskStatus } from '../../common/messages/protocol.js';
import { createNetwork, type Network } from '../network/network.js';
import { slotOf } from '../policy/keys.js';
import { type Budget, Store } from '../store/store.js';
import type { Answer } from './answer.js';
import { CachePolicy } from './cache-policy.js';
import { Invalidator } from './invalidate.js';
import { type Invalidation, wasRemoved } from './invalidation.js';
import { Lender } from './lending.js';
import { Lookup } from './lookup.js';
import { Names, type NamingOptions } from './names.js';
import { Pages } from './pages.js';
import type { CacheRequest, Caller } from './request.js';
import { Resolver, type ResolverOptions } from './resolve.js';
import { type SaveOptions, Saver } from './save.js';
import { Engine } from './serve.js';
import { Sizes } from './sizes.js';
import { StandIns } from './stand-ins.js';

export interface PipelineOptions extends Budget, NamingOptions, ResolverOptions, SaveOptions {
  name: string;
  maxImageBytes: number;
  maxPixels: number;
  staleWhileRevalidateSeconds: number;
}

/** An original may be replaced or evicted while it waits to be resized, but hardly this often. */
const MAX_RESIZE_TRIES = 3;

/** One cache. It makes each part once, and hands it the others that it needs. */
export class Pipeline {
  readonly history = new History<Invalidation>();
  readonly store: Store;
  readonly network: Network;
  readonly pages: Pages;
  readonly resolver: Resolver;
  readonly lookup: Lookup;
  readonly lender: Lender;
  readonly invalidator: Invalidator;
  readonly #engine: Engine;
  readonly #sizes: Sizes;

  constructor(options: PipelineOptions) {
    const { history } = this;
    const names = new Names(options);
    const store = new Store(options.name, options, (name) => names.familyOfName(name));
    const network = createNetwork(options.maxImageBytes, store.corsHosts);
    const pages = new Pages(options.name, (change) => this.lender.recall(change));
    const invalidator = new Invalidator(names, store, network.downloads, pages, history);
    const { downloads, silence, corsProbes } = network;
    const policy = new CachePolicy(
      options.staleWhileRevalidateSeconds,
      store,
      invalidator,
      corsProbes,
    );
    const lookup = new Lookup(store, policy);
    const saver = new Saver(options, store, pages, history);

    this.store = store;
    this.network = network;
    this.pages = pages;
    this.resolver = new Resolver(options, names, store, corsProbes, history);
    this.lookup = lookup;
    this.lender = new Lender(options, store, policy, invalidator);
    this.invalidator = invalidator;
    this.#engine = new Engine(lookup, policy, downloads, saver, new StandIns(lookup, silence));
    this.#sizes = new Sizes(options.maxPixels, store);
  }

  /** See `Engine.serve`. For a sized URL, it serves the original and resizes that. */
  answer(request: CacheRequest, caller: Caller): Promise<Answer | undefined> {
    const resizes = request.sized && request.want !== 'news';
    return resizes ? this.#answerSized(request, caller) : this.#engine.serve(request, caller);
  }

  /** Whether a request's answer is still one for whoever is signed in, and was not evicted since. */
  isCurrent({ key, since }: CacheRequest): boolean {
    const partition = key.partition === undefined ? undefined : this.store.partition();
    return partition === key.partition && !wasRemoved(since, key);
  }

  async status({ key }: CacheRequest): Promise<DiskStatus> {
    const pending = this.network.downloads.isRunning(slotOf(key));
    return { ...(await this.store.status(key)), pending };
  }

  async #answerSized(request: CacheRequest, caller: Caller): Promise<Answer | undefined> {
    for (let tries = 0; tries < MAX_RESIZE_TRIES; tries++) {
      const source = await this.#engine
        .serve(request, caller)
        .then((answer) => answer && this.#sizes.sourceFor(request, answer));
      if (source?.kind !== 'copy') return source;
      const resized = await this.#sizes.resize(request, caller, source);
      if (resized) return resized;
    }
    return this.#engine.serve({ ...request, sized: false, box: undefined }, caller);
  }
}
