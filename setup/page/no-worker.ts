// Takes the place of the page script where the worker is switched off or has been removed.

import { createImageClient, type ImageClient } from '../../client/index.js';

export { imageSrcset, imageUrl } from '../../url/index.js';

export const images: ImageClient = createImageClient({ serviceWorker: false });
