// Takes the place of the page script where the worker is switched off or has been removed.

import { createImageControl, type ImageControl } from '../../client/control/index.js';

export { imageSrcset, imageUrl } from '../../url/index.js';

// Left to itself, a control would wait for whatever worker the page has, which is not ours.
const serviceWorker = Promise.reject(new Error('It is switched off.'));
serviceWorker.catch(() => {});

export const images: ImageControl = createImageControl({ serviceWorker });
