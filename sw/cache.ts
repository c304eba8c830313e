import type { RouteMatchCallback } from 'workbox-core';
import type { Strategy } from 'workbox-strategies';
import { isWebKit } from '../common/engine.js';
import { shared } from '../common/shared-session.js';
import { AppCaches } from './app-caches/app-caches.js';
import { Cors } from './cors/cors.js';
import { Explain } from './explain/explain.js';
import { Observer } from './intercept/observe.js';
import { passRequestsThrough, routeNavigations } from './intercept/pass-through.js';
import { ImageStrategy } from './intercept/strategy.js';
import { listenForCalls } from './messages/listen.js';
import type { Config } from './options.js';
import { Core } from './pipeline/core.js';
import { Queueing } from './queue/queueing.js';
import { Reuse } from './reuse/reuse.js';
import { SiteData } from './site-data/site-data.js';
import { Candidates } from './sizes/candidates.js';
import { Sizes } from './sizes/sizes.js';

declare const self: ServiceWorkerGlobalScope;

export interface ImageCache {
  /** Whether a request is one for `strategy`. */
  match: RouteMatchCallback;
  strategy: Strategy;
}

/** Makes the core, wraps it in the features, and opens the two ways in. */
export function assemble(config: Config): ImageCache {
  const core = new Core(config);
  // Each wraps those before it.
  core.use(new Cors(config, core));
  const { refusalOf } = core.use(new Explain(config, core));
  core.use(new AppCaches(core));
  const { queueStats } = core.use(new Queueing(core));
  core.use(new Sizes(config, core));
  const { standIn } = core.use(new Candidates(core));
  core.use(new Reuse(config, core));
  // WebKit ignores `Clear-Site-Data`, and a look into its HTTP cache is a request to the server.
  if (!isWebKit()) core.use(new SiteData(core));

  const observer = new Observer(core);
  const strategy = new ImageStrategy(config, core, observer);
  const { match } = strategy;
  observer.listen();
  passRequestsThrough();
  routeNavigations();
  const imageAccept = (): string | undefined => observer.imageAccept;
  const sawNavigation = (pageId: string): boolean => observer.navigated.has(pageId);
  listenForCalls(
    { ...config, strategy, match, imageAccept, sawNavigation, refusalOf, queueStats, standIn },
    core,
  );
  shared.offlineImageCacheSession ??= {
    lastKnown: async () => {
      await core.pending.applied();
      return core.store.unlessSlow(core.store.partition());
    },
    signedIn: (page) => core.session.signedIn(page),
    followers: core.changes.followers,
    silence: core.silence,
    forbids: (url) => core.securityPolicy.forbids(url),
    keepAlive: () => core.pages.broadcast({ keepAlive: true }),
  };

  // A page's navigation starts the worker, so the store can be open by the time that images are
  // wanted. But a worker that is still waiting must not upgrade it from under the active one.
  if (self.serviceWorker?.state === 'activated') {
    void core.store.unlessSlow(core.store.partition());
    void core.pending.applied();
  }
  return { match, strategy };
}
