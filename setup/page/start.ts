// What both set-ups run at a page's start.

import { ImageClient } from '../../client/client.js';
import { workerContainer } from '../../client/link/registration.js';
import { loadAllParts } from '../../client/parts.js';
import { DEFAULT_NAME } from '../../common/messages/protocol.js';
import { reportToPageCache } from '../../pages/page/index.js';

export interface StartOptions {
  name?: string;
  /** The URL of the folder that has the worker. It may be on a CDN. */
  base: string;
  filename: string;
  scope?: string;
  updateViaCache?: ServiceWorkerUpdateViaCache;
  keepsPages: boolean;
}

export function start(given: StartOptions): ImageClient {
  const { name = DEFAULT_NAME, base, filename, scope = '.', updateViaCache, keepsPages } = given;
  const container = workerContainer();
  if (!container) return new ImageClient({ name });
  const script = new URL(ownFolder(base) + filename, location.href).href;
  const options = { scope: new URL(scope, script).href, updateViaCache };
  // A scope has one worker, and ours must not replace one that the site has under another name.
  const choice = { serviceWorker: script, serviceWorkerOptions: options, keepsExisting: true };
  const images = new ImageClient({ name, ...choice, registersLate: true });
  if (keepsPages) reportToPageCache(container);
  // With no kept pages to hold the late parts, the network may be gone by their first use.
  const { loaded, connection } = images.page;
  void Promise.all([loaded, connection.transport.connected.whenOpen()]).then(() =>
    connection.worker.keepsPages ? undefined : loadAllParts(),
  );

  const checkOtherWorker = async (): Promise<unknown> => {
    const other = (await container.getRegistration(options.scope))?.active?.scriptURL;
    if (!other || other.split('?')[0] === script) return undefined;
    const { status, ok, headers } = await fetch(other, { method: 'HEAD', cache: 'no-store' });
    const isGone = status === 404 || (ok && /html/.test(headers.get('content-type') ?? ''));
    if (isGone) return container.register(script, options);
    const advice =
      'and a site has only one worker. Name that file sw.js, so that it gets the cache too.';
    return console.warn(`offline-image-cache: the app registers ${other}, ${advice}`);
  };
  images.ready.then((mode) => mode === 'direct' && checkOtherWorker()).catch(() => {});
  return images;
}

/** A worker must come from the page's own origin. A CDN may have the site at another path. */
function ownFolder(base: string): string {
  const { origin, pathname } = new URL(base, location.href);
  return origin === location.origin || `${location.pathname}/`.startsWith(pathname)
    ? pathname
    : '/';
}
