// What each of a client's calls does.

import type { Args, Op, Partition, Result } from '../../common/messages/protocol.js';
import { shared } from '../../common/shared-session.js';
import type { Core } from '../pipeline/core.js';
import type { ResolverOptions } from '../pipeline/resolve.js';
import { urlPrefix } from '../policy/keys.js';
import { type ExplainOptions, explain } from './explain.js';
import { type CallingPage, type GetOptions, Getter } from './get.js';
import { incomingFor } from './incoming.js';
import { put } from './put.js';
import { previewResult } from './result.js';

export type Handlers = {
  [O in Op]: (args: Args<O>, page: CallingPage) => Result<O> | Promise<Result<O>>;
};

export type HandlerOptions = GetOptions &
  ResolverOptions &
  ExplainOptions & {
    maxImageBytes: number;
    sawNavigation(pageId: string): boolean;
    standIn: Handlers['standIn'];
    queueStats(pageId: string): Result<'queueStats'>;
  };

/** `running` has the calls that are being answered, by id. */
export function handlersFor(
  options: HandlerOptions,
  core: Core,
  running: ReadonlyMap<string, AbortController>,
): Handlers {
  const { store, resolver, changes, session, tasks, names, downloads } = core;
  const getter = new Getter(options, core);
  /** A call names who was signed in when the app asked, if its page knew. */
  const whose = async ({ partition }: { partition?: Partition }): Promise<Partition> =>
    partition === undefined ? store.partition() : partition;
  async function several({ urls, prefix, ...args }: Args<'evictMany'>): Promise<Args<'evictMany'>> {
    return { urls: prefix ? undefined : (urls ?? []), prefix, partition: await whose(args) };
  }

  return {
    hello: async (args, page) => {
      const { partition: known, isNamed } = await session.signedIn(page);
      if (args.isNamed) session.noteNamed(page);
      page.waitUntil(tasks.register(page.pageId, page.isSameVersion));
      for (const listener of core.pages.helloListeners) listener(page.pageId, args);
      // Read last, so that no notice of a later sign-in can come before it.
      const partition = known === undefined ? known : await store.partition();
      return {
        partition,
        isNamed: isNamed && !!partition,
        maxImageBytes: options.maxImageBytes,
        sawNavigation: options.sawNavigation(page.pageId),
        keepsPages: !!shared.offlineImageCacheBuildImage,
      };
    },
    lost: ({ ids }) => ids.filter((id) => !running.has(id)),
    cancel: ({ id }) => running.get(id)?.abort(),
    done: ({ id, result }, page) => tasks.done(page.pageId, id, result),
    names: ({ urls }) => urls.map((url) => names.of(url)),
    needHeaders: ({ urls }) => urls.filter((url) => options.headers?.isFor(new URL(url))),

    standIn: (args, page) => options.standIn(args, page),
    get: (args, page) => getter.get(args, page),
    preview: async (args, page) => {
      const incoming = incomingFor({ ...args, want: 'bytes' }, undefined);
      const request = await resolver.resolve(incoming, page);
      const hit = await core.lookup.preview(request);
      return hit && previewResult(request, hit);
    },
    status: async (args, page) => {
      const request = await resolver.resolve(incomingFor(args, undefined), page);
      const pending = downloads.isRunning(request.key.slot);
      return { ...(await store.status(request)), pending };
    },
    entries: async (args) => store.list(args, await whose(args)),
    discard: (damage) => store.discard(damage),

    evict: async ({ url }, page) => {
      const wasPending = downloads.isRunning(urlPrefix(names.keyOf(url)));
      return (await changes.evict({ url }, page.pageId)) || wasPending;
    },
    evictMany: async (args, page) => changes.evict(await several(args), page.pageId),
    invalidate: async ({ url, ...args }, page) =>
      changes.invalidate(url === undefined ? await several(args) : { url }, page.pageId),
    put: (args, page) => put(args, page, core, options),
    sent: ({ url, partition, freshSeconds }) =>
      store.noteSent({ urls: [names.keyOf(url)], partition }, freshSeconds),
    makeRoom: ({ bytes }) => store.makeRoom(bytes),
    clearedAt: ({ partition }) => changes.clearedAt(partition),
    explain: (args, page) => explain(args, page, core, options),
    clear: ({ partition }, page) => changes.clear(partition, page.pageId),
    clearUnpinned: ({ partition }, page) => changes.clearUnpinned(partition, page.pageId),
    setPartition: ({ partition }, page) => session.setPartition(partition, page),
    deleteShared: () => store.deleteShared(),

    setLimits: (limits) => store.setLimits(limits),
    stats: async ({ partition }) => {
      if (partition === undefined) return store.stats();
      return { ...(await store.statsOf(partition)), clearedAt: await changes.clearedAt(partition) };
    },
    queueStats: (_args, page) => options.queueStats(page.pageId),
    pins: () => store.pins(),
    unpin: async (args) =>
      store.unpin(
        args.name,
        await whose(args),
        args.urls?.map((url) => names.keyOf(url)),
      ),
  };
}
