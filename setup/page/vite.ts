// What the Vite plugin starts on every page.

import type { ImageControl } from '../../client/control/index.js';
import { workerContainer } from '../../client/link/registration.js';
import { startControl } from '../../client/start/index.js';
import { reportToKeeper } from '../../pages/page/index.js';

export interface StartOptions {
  name: string;
  /** The URL of the folder that has the worker. It may be on a CDN. */
  base: string;
  filename: string;
  scope?: string;
  keepsPages: boolean;
}

export function start({ name, base, filename, scope, keepsPages }: StartOptions): ImageControl {
  const container = workerContainer();
  if (!container) return startControl({ name });
  const serviceWorker = ownFolder(base) + filename;
  const images = startControl({ name, serviceWorker, serviceWorkerOptions: { scope } });
  if (keepsPages) reportToKeeper(container);
  return images;
}

/** A worker must come from the page's own origin. A CDN may have the site at another path. */
function ownFolder(base: string): string {
  const { origin, pathname } = new URL(base, location.href);
  return origin === location.origin || `${location.pathname}/`.startsWith(pathname)
    ? pathname
    : '/';
}
