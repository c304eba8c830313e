// The page script that `init` writes. It lies in a folder beside the worker's script.

import { createImageControl, type ImageControl } from '../../client/control/index.js';
import { workerContainer } from '../../client/link/registration.js';
import type { FirstVisit } from '../../common/messages/first-visit.js';

export { imageSrcset, imageUrl } from '../../url/index.js';

const STYLE_SCRIPT_OR_FONT = /\.(css|m?js|otf|ttf|woff2?)(\?|#|$)/;

const container = workerContainer();
const registration = container && findOrRegister(container);

export const images: ImageControl = createImageControl({ serviceWorker: registration });

if (container && !container.controller) void container.ready.then(reportFirstVisit);

/** A site may have a worker of its own under another name, which ours must not replace. */
async function findOrRegister(workers: ServiceWorkerContainer): Promise<ServiceWorkerRegistration> {
  const scope = new URL('..', import.meta.url).href;
  const existing = await workers.getRegistration(scope);
  if (existing?.scope === scope) return existing;
  return workers.register(`${scope}sw.js`, { updateViaCache: 'none' });
}

function reportFirstVisit({ active }: ServiceWorkerRegistration): void {
  const tell = (keepForOffline: FirstVisit['keepForOffline']): void => {
    active?.postMessage({ keepForOffline } satisfies FirstVisit);
  };
  // The page may have changed its URL since it was loaded.
  const [navigation] = performance.getEntriesByType('navigation');
  const scripts = [...document.scripts].map(({ src }) => src);
  const styles = [...document.styleSheets].map(({ href }) => href ?? '');
  tell({ page: navigation?.name ?? document.URL, files: [...scripts, ...styles].filter(Boolean) });

  const observer = new PerformanceObserver((list) => {
    const files = (list.getEntries() as PerformanceResourceTiming[])
      .filter(
        ({ initiatorType, name }) => initiatorType === 'script' || STYLE_SCRIPT_OR_FONT.test(name),
      )
      .filter(({ workerStart }) => workerStart === 0);
    if (files.length > 0) tell({ files: files.map(({ name }) => name) });
  });
  observer.observe({ type: 'resource', buffered: true });
}
