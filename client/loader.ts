import { hasCode } from '../common/errors.js';
import type { Box } from '../common/fit.js';
import type { Change, Progress } from '../common/messages.js';
import { type Job, SharedWork } from '../common/shared-work.js';
import { outdates, type Provenance } from './changes.js';
import { type Decoded, decode } from './decode/decode.js';
import { type Fetcher, type Order, orderOf, requestKey } from './fetcher.js';
import { type From, handleFor, type ImageHandle } from './handle.js';
import type { Connection, Moment } from './link/connection.js';
import { type Entry, Memory } from './memory.js';
import { boxOf, type Config, type LoadOptions, requestOf } from './options.js';
import { type ImageSource, resolveSource, type Source } from './sources.js';
import { askForNews, storeRendition } from './upkeep.js';

export interface Image extends Decoded, Provenance {
  from: From;
  /** The request and nothing else, to find all sizes of an image. */
  request: string;
  freshUntil: number;
  /** When the worker last heard that it is in use. `Infinity` while it is being told. */
  toldAt: number;
  /** Settles when its renditions are stored, or will not be. */
  rendered?: Promise<unknown>;
}

/** One load, in the form that the tiers need. */
export interface Plan {
  source: Source;
  order: Order;
  box: Box;
  store: NonNullable<LoadOptions['store']>;
  /** In the memory tier. */
  key: string;
}

/** The page's side of the pipeline: memory, then bytes, then decode. */
export class Loader {
  readonly memory: Memory<Image>;
  readonly #config: Config;
  readonly #connection: Connection;
  readonly #fetcher: Fetcher;
  readonly #pending = new SharedWork<Entry<Image>, Progress>({
    share: (entry) => this.memory.hold(entry),
    release: (entry) => this.memory.release(entry),
  });

  constructor(config: Config, connection: Connection, fetcher: Fetcher) {
    this.memory = new Memory(config, config.maxIdleSeconds);
    this.#config = config;
    this.#connection = connection;
    this.#fetcher = fetcher;
  }

  plan(from: ImageSource, options: LoadOptions): Plan {
    const source = resolveSource(from, this.#config);
    const order = orderOf(requestOf(source.name ?? `${Math.random()}`, options), options);
    const box = boxOf(options);
    return {
      source,
      order,
      box,
      store: options.store ?? {},
      key: requestKey(order) + JSON.stringify(box),
    };
  }

  /** The whole trip: memory first, and otherwise `#fromWorker`, shared by all who want this size. */
  async load(plan: Plan, subscriber: Job<Progress>): Promise<ImageHandle> {
    const hit = this.peek(plan);
    if (hit) return hit;
    this.memory.countMiss();
    const entry = await this.produce(plan, subscriber);
    return handleFor(this.memory, entry, entry.value.from);
  }

  peek(plan: Plan): ImageHandle | undefined {
    const entry = plan.order.cache === 'reload' ? undefined : this.memory.take(plan.key);
    if (!entry) return undefined;
    if (!plan.source.read) void this.#keepCurrent(plan, entry.value);
    return handleFor(this.memory, entry, 'memory');
  }

  /** Gives a held entry, without a look in memory. */
  produce(plan: Plan, subscriber: Job<Progress>, asked?: Promise<Moment>): Promise<Entry<Image>> {
    const { key, order, store } = plan;
    return this.#pending.join(
      key + JSON.stringify([order.cache, store]),
      subscriber,
      async (job) => {
        const { image, current } = await (plan.source.read
          ? this.#fromLocal(plan, job)
          : this.#fromWorker(plan, job, asked));
        const keep = current.keep && store.memory !== false && !job.signal.aborted;
        const outdated = current.isOutdated();
        return Object.assign(this.memory.add(key, image, keep && !outdated), { outdated });
      },
    );
  }

  /** Whether a pending load's key begins so. */
  isPending(prefix: string): boolean {
    return this.#pending.isRunning(prefix);
  }

  /** Whether any pixels went. */
  apply(change: Change): boolean {
    // Which pending loads it concerns is not known until they end, so none takes new subscribers.
    if (!('oldVersion' in change)) this.#pending.running.clear();
    return this.memory.drop((image) => outdates(change, image));
  }

  /** Bytes or a rendition, then pixels, then renditions for the next visit. */
  async #fromWorker(
    plan: Plan,
    job: Job<Progress>,
    asked?: Promise<Moment>,
    retried = false,
  ): Promise<Made> {
    const { order, box, store } = plan;
    const fetched = await this.#fetcher.get(
      { ...order, box: store.rendition === false ? undefined : box },
      job,
      asked,
    );
    const { entryId, version, natural, key, partition, from, freshUntil } = fetched;
    const renders = !!entryId && !natural && store.rendition !== false;
    try {
      const { renditions, ...decoded } = await decode(fetched.bytes as ArrayBuffer, box, {
        ...job,
        url: order.url,
        maxPixels: this.#config.maxPixels,
        natural,
        rendition: renders && (store.original === false ? 'always' : 'if-costly'),
      });
      const original = { natural: decoded.natural, kept: store.original !== false };
      const rendered = Promise.all(
        renditions.map((bitmap) => storeRendition(this.#connection, bitmap, fetched, original)),
      );
      const request = requestKey(order);
      const image = {
        ...decoded,
        type: fetched.type,
        url: order.url,
        key,
        version,
        partition,
        from,
        freshUntil,
        request,
        rendered,
        toldAt: Date.now(),
      };
      return { image, current: { keep: !fetched.noStore, isOutdated: fetched.isOutdated } };
    } catch (error) {
      // An original that does not decode never will. Anything else on disk has been damaged.
      const damaged = natural
        ? !hasCode(error, 'too-large')
        : !hasCode(error, 'decode', 'too-large');
      if (from !== 'disk' || !damaged || retried || job.signal.aborted) throw error;
      await this.#connection.call('discard', {
        entryId: entryId as string,
        version,
        rendition: !!natural,
      });
      return this.#fromWorker(plan, job, asked, true);
    }
  }

  async #fromLocal({ source, order, box }: Plan, job: Job<Progress>): Promise<Made> {
    const { url } = source;
    const { since, partition } = this.#connection.nowLocally();
    const bytes = await (source.read as NonNullable<Source['read']>)(job.signal);
    const decoded = await decode(bytes, box, { ...job, url, maxPixels: this.#config.maxPixels });
    const image: Image = {
      ...decoded,
      url,
      partition,
      from: 'disk',
      request: requestKey(order),
      freshUntil: Infinity,
      toldAt: Infinity,
    };
    const isOutdated = (): boolean => since((change) => outdates(change, image));
    return { image, current: { keep: !!source.name, isOutdated } };
  }

  async #keepCurrent({ order }: Plan, image: Image): Promise<void> {
    const type = await askForNews(this.#fetcher, order, image);
    // The worker announces what it replaces, but its copy may have been evicted long ago.
    if (!type || this.memory.select((each) => each === image).length === 0) return;
    const [key, oldVersion] = [image.key, image.version] as [string, string];
    this.#connection.announce({ type, url: order.url, key, oldVersion });
  }
}

interface Made {
  image: Image;
  current: { keep: boolean; isOutdated(): boolean };
}
