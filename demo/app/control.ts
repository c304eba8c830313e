import { createImageControl } from 'offline-image-cache/control';
import { currentUser } from './user.js';

/** The small client, which is all that a page of plain `<img>` needs. */
export const control = createImageControl({ serviceWorker: '/sw.js' });

// Whichever page is opened first, images must be stored for the user that the gallery signs in.
await control.setPartition(currentUser());
