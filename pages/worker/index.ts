// The page cache: a fallback for the pages that are everyone's, for when the server cannot answer.
import type { Change } from '../../common/changes/change.js';
import { isFirefox, isWebKit } from '../../common/engine.js';
import type { KeepMessage, PageReport } from '../../common/messages/first-visit.js';
import { shared } from '../../common/shared-session.js';
import type { BuildList } from '../build-list.js';
import { Build } from './build.js';
import { evictImages } from './builds.js';
import { OLD_PAGES_CACHE, PAGES_NAME, WORKBOX_PRECACHE } from './names.js';
import { keepReported } from './reports.js';
import { PageSaver } from './saver.js';
import { withCopies } from './store.js';
import { PageStrategy } from './strategy.js';
import { takeOver } from './upgrade.js';
import { signIns } from './users.js';

declare const self: ServiceWorkerGlobalScope;

export interface PageCacheOptions {
  build?: BuildList;
  /** The pages in the folder that `init` was given, by their URLs relative to the worker's. */
  folder?: string[];
  /** Workbox's precache, if there is one, is what release 0.3 has left, and not the app's own. */
  ownsPrecache?: boolean;
  /** A listener of the app's may answer navigations first, and would leave their preloads unused. */
  sharesNavigations?: boolean;
}

/** Call it as the worker's script first runs, after any route that should come first. */
export function keepPages(options: PageCacheOptions): void {
  const { build: list = { files: {} }, folder = [], ownsPrecache, sharesNavigations } = options;
  // Only a preload has a navigation's own `Sec-Fetch-` headers. But in Firefox and WebKit it calls a
  // link from another site `same-origin`, and is sent even for the navigations that we leave alone.
  const preloads = !sharesNavigations && !isFirefox() && !isWebKit();
  const build = new Build(list);
  const saver = new PageSaver(
    build,
    new Set(folder.map((url) => new URL(url, location.href).href)),
  );
  const strategy = new PageStrategy(build, saver, preloads);
  self.addEventListener('fetch', (event) => strategy.handle(event));

  const takeOverOldCaches = async (): Promise<void> => {
    const oldCaches = [...(ownsPrecache ? [WORKBOX_PRECACHE] : []), OLD_PAGES_CACHE, PAGES_NAME];
    for (const name of oldCaches) await takeOver(name, saver).catch(() => {});
  };
  let upgrading: Promise<void> | undefined;
  const upgrade = (): Promise<void> => (upgrading ??= takeOverOldCaches());

  const keep = async (report: PageReport, event: ExtendableMessageEvent): Promise<void> => {
    // A message does not wait for the activation, and the old build must not come after the new one.
    await upgrade();
    await keepReported(report, event, build, saver);
    if (report.hasLoaded) await build.complete();
  };
  self.addEventListener('message', (event) => {
    const report = (event.data as Partial<KeepMessage> | null)?.keepForOffline;
    const reply = (): void => event.ports[0]?.postMessage(null);
    if (report) event.waitUntil(keep(report, event).then(reply, reply));
  });

  const follow = async (change: Change): Promise<void> => {
    if (change.reason === 'evict') await evictImages(change);
    if (change.reason !== 'partition') return;
    signIns.count++;
    await withCopies(async (copies) => copies.delete(await copies.where('untilUserChanges', 1)));
  };
  // A worker may create its image cache further down in its script.
  queueMicrotask(() => {
    shared.offlineImageCacheSession?.followers.add((change) => follow(change).catch(() => {}));
  });
  shared.offlineImageCacheBuildImage = async (url) => (await build.kept()).file(url);

  const activate = async (): Promise<void> => {
    if (preloads) await self.registration.navigationPreload.enable();
    await upgrade();
  };
  self.addEventListener('activate', (event) => event.waitUntil(activate()));
}
