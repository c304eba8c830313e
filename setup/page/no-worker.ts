// Takes the place of the page script where the worker is switched off or has been removed.

import { createImageControl, type ImageControl } from '../../client/control/index.js';

export { imageSrcset, imageUrl } from '../../url/index.js';

export const images: ImageControl = createImageControl({ serviceWorker: false });
