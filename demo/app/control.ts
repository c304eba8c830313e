import { createImageControl } from 'offline-image-cache/control';
import { start } from './start.js';

/** The small client, which is all that a page of plain `<img>` needs. */
export const control = createImageControl({ serviceWorker: '/sw.js' });
export const { albums, outbox } = await start(control);
