import { readFileSync } from 'node:fs';
import type { Plugin } from 'vite';
import { ENDS_PRELOAD, refuseLeftOver } from '../own-workers.js';
import type { Plan } from './plan.js';
import { around, checkAppsWorker, TAKES_OVER } from './worker-file.js';
import { cacheScript, optionsScript, removalScript } from './worker-script.js';

/** For a worker that an earlier run of the dev server has left in the browser. */
const LEAVES = `${TAKES_OVER}\nself.addEventListener('activate', () => self.registration.unregister());`;

/** Serves the worker under the dev server. */
export function devPlugin(plan: () => Plan): Plugin {
  return {
    name: 'offline-image-cache:dev',
    configureServer(server) {
      if (plan().yieldsToMocks) {
        server.config.logger.info(
          'imageCache: the dev server caches no images, so that Mock Service Worker can run.',
        );
      }
      server.middlewares.use(({ url }, response, next) => {
        const { config, filename, job, publicWorker } = plan();
        if (url !== config.base + filename || (job === 'none' && publicWorker)) return next();
        devWorker(plan()).then((code) => {
          response.writeHead(200, {
            'content-type': 'text/javascript',
            'cache-control': 'no-cache',
          });
          response.end(code);
        }, next);
      });
    },
  };
}

async function devWorker({
  config,
  job,
  name,
  optionsFile,
  publicWorker,
  yieldsToMocks,
}: Plan): Promise<string> {
  // Unregistering would end Mock Service Worker too, which takes this one's place in its registration.
  if (job === 'none') return yieldsToMocks ? TAKES_OVER : LEAVES;
  const apps = publicWorker && readFileSync(publicWorker, 'utf8');
  if (apps) checkAppsWorker(apps, publicWorker);
  if (apps && job === 'cache') refuseLeftOver(apps, publicWorker);
  const ours =
    job === 'remove'
      ? removalScript(name, await optionsScript(config, optionsFile), !apps)
      : await cacheScript(config, name, optionsFile);
  return around(apps || TAKES_OVER, ENDS_PRELOAD + ours);
}
