// The page script that `init` writes. It lies in a folder beside the worker's script.

import { createImageControl, type ImageControl } from '../../client/control/index.js';
import { workerContainer } from '../../client/link/registration.js';
import { reportToKeeper } from '../../pages/page/index.js';

export { imageSrcset, imageUrl } from '../../url/index.js';

const scope = new URL('..', import.meta.url).href;
const container = workerContainer();
const registration = container && findOrRegister(container);

export const images: ImageControl = createImageControl({ serviceWorker: registration });

if (container) reportToKeeper(container, scope);

/** A site may have a worker of its own under another name, which ours must not replace. */
async function findOrRegister(workers: ServiceWorkerContainer): Promise<ServiceWorkerRegistration> {
  const existing = await workers.getRegistration(scope);
  if (existing?.scope === scope) return existing;
  return workers.register(`${scope}sw.js`, { updateViaCache: 'none' });
}
