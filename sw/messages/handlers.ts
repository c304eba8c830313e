// What each of a client's calls does.
import type { Args, Feature, Op, Result } from '../../common/messages/protocol.js';
import type { Pipeline } from '../pipeline/pipeline.js';
import { type CallingPage, type GetOptions, Getter } from './get.js';
import { incomingFor } from './incoming.js';
import { DownloadQueues } from './queues.js';
import { previewResult } from './result.js';

export type Handlers = {
  [O in Op]: (args: Args<O>, page: CallingPage) => Result<O> | Promise<Result<O>>;
};

const FEATURES: Feature[] = ['accept-probe', 'previews', 'queue', 'sized-urls'];

/** `running` has the calls that are being answered, by id. */
export function handlersFor(
  options: GetOptions,
  pipeline: Pipeline,
  running: ReadonlyMap<string, AbortController>,
): Handlers {
  const { store, resolver, invalidator } = pipeline;
  const queues = new DownloadQueues();
  const getter = new Getter(options, pipeline, queues);
  return {
    hello: async ({ lastRecall }, page) => {
      const partition = await store.unlessSlow(store.partition());
      if (lastRecall === undefined) store.loans.suspend(Date.now());
      const recall = store.loans.recalledSince(lastRecall ?? Infinity, Date.now());
      if (recall) page.tell({ recall });
      return { partition, features: FEATURES };
    },
    lost: ({ ids }) => ids.filter((id) => !running.has(id)),
    cancel: ({ id }) => running.get(id)?.abort(),
    get: (args, page) => getter.get(args, page),
    preview: async (args, page) => {
      const incoming = incomingFor({ ...args, want: 'bytes' }, undefined);
      const request = await resolver.resolve(incoming, page.fetch);
      const hit = await pipeline.lookup.preview(request);
      return hit && previewResult(request, hit);
    },
    status: async (args, page) =>
      pipeline.status(await resolver.resolve(incomingFor(args, undefined), page.fetch)),
    entries: async (args) =>
      store.list(args, args.partition === undefined ? await store.partition() : args.partition),
    addRendition: (rendition) => store.addRendition(rendition),
    discard: (damage) => store.discard(damage),
    evict: ({ url }) => invalidator.evict(url),
    evictMany: ({ urls, prefix, partition }) => invalidator.evictMany({ urls, prefix }, partition),
    clear: ({ partition }) => invalidator.clear(partition),
    setPartition: ({ partition }) => invalidator.setPartition(partition),
    setLimits: (limits) => store.setLimits(limits),
    stats: () => store.stats(),
    queueStats: ({ clientId }) => queues.stats(clientId),
    pins: () => store.pins(),
    unpin: ({ name }) => store.unpin(name),
  };
}
