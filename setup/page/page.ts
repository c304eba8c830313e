// The page script that `init` writes. It lies in a folder beside the worker's script.

import type { ImageClient } from '../../client/index.js';
import { start } from './start.js';

export { imageSrcset, imageUrl } from '../../url/index.js';

export const images: ImageClient = start({
  base: new URL('..', import.meta.url).href,
  filename: 'sw.js',
  // The scripts that it imports keep their names from one version to the next.
  updateViaCache: 'none',
  keepsPages: true,
});
