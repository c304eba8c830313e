// The page script that `init` writes. It lies in a folder beside the worker's script.

import type { ImageControl } from '../../client/control/index.js';
import { workerContainer } from '../../client/link/registration.js';
import { startControl } from '../../client/start/index.js';
import { reportToKeeper } from '../../pages/page/index.js';

export { imageSrcset, imageUrl } from '../../url/index.js';

const scope = new URL('..', import.meta.url).href;

export const images: ImageControl = startControl({
  serviceWorker: `${scope}sw.js`,
  serviceWorkerOptions: { scope, updateViaCache: 'none' },
  // A site may have a worker of its own under another name, which ours must not replace.
  keepsExisting: true,
});

const container = workerContainer();
if (container) reportToKeeper(container, scope);
