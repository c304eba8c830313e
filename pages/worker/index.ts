// The keeper of pages: a fallback for pages and their files, for when the server cannot answer.
import type { KeepMessage, PageReport } from '../../common/messages/first-visit.js';
import type { BuildList } from '../build-list.js';
import { Build, isOfBuild } from './build.js';
import { Fallbacks } from './fallbacks.js';
import { OLD_PAGES_CACHE, WORKBOX_PRECACHE } from './names.js';
import { Reports } from './reports.js';
import { Saver } from './saver.js';
import { PageStore } from './store.js';
import { PageStrategy } from './strategy.js';
import { copyOldCache, deleteOldCache } from './upgrade.js';
import { Users } from './users.js';

declare const self: ServiceWorkerGlobalScope;

export interface KeeperOptions {
  build?: BuildList;
  /** Workbox's precache, if there is one, is what release 0.3 has left, and not the app's own. */
  ownsPrecache?: boolean;
}

/** Call it as the worker's script first runs, after any route that should come first. */
export function keepPages({ build: files = {}, ownsPrecache }: KeeperOptions = {}): void {
  const list = new Map(
    Object.entries(files).map(([url, digest]) => [new URL(url, location.href).href, digest]),
  );
  const store = new PageStore((copy) => isOfBuild(list, copy));
  const users = new Users(store);
  const saver = new Saver(store, list);
  const reports = new Reports(store, saver);
  const build = new Build(list, store, saver);

  const strategy = new PageStrategy(users, saver, new Fallbacks(store, list), reports);
  self.addEventListener('fetch', (event) => {
    if (strategy.takes(event)) event.respondWith(strategy.answer(event));
  });

  const keep = async (report: PageReport, event: ExtendableMessageEvent): Promise<void> => {
    const pageId = (event.source as Client).id;
    const { fetched, routes, ...loaded } = report;
    // The HTTP cache must not bring back what was loaded before a sign-in or a `clear`.
    const [atStart, now] = [users.followFromStart(pageId, event), users.follow(pageId, event)];
    await strategy.saved();
    const [opener, user] = await Promise.all([atStart('files'), now('page')]);
    if (opener) await reports.keep(loaded, pageId, opener);
    if (user) await reports.keep({ fetched, routes }, pageId, user);
    if (report.hasLoaded) await build.complete(users.follow(pageId, event));
  };
  self.addEventListener('message', (event) => {
    const report = (event.data as Partial<KeepMessage> | null)?.keepForOffline;
    const reply = (): void => event.ports[0]?.postMessage(null);
    if (report) event.waitUntil(keep(report, event).then(reply, reply));
  });

  const oldCaches = ownsPrecache ? [OLD_PAGES_CACHE, WORKBOX_PRECACHE] : [OLD_PAGES_CACHE];
  self.addEventListener('activate', (event) => {
    const takeOver = async (name: string): Promise<void> => {
      await copyOldCache(name, store, saver);
      await deleteOldCache(name);
    };
    event.waitUntil(Promise.allSettled(oldCaches.map(takeOver)));
  });
}
