// Starts what a page does for a cache by itself, whichever of its clients asks first.
import type { ClientConfig } from './options.js';
import { Page } from './page/page.js';
import { parts } from './parts.js';
import { perform } from './tasks.js';
import { resolveUrl } from './urls.js';

const byName = new Map<string, Page>();

/** A client that names another worker than the page has so far gets a connection of its own. */
export function pageFor(config: ClientConfig): Page {
  const { name, serviceWorker } = config;
  const known = byName.get(name);
  const script = resolveUrl(known?.config.serviceWorker);
  const isSame = serviceWorker === undefined || (script && script === resolveUrl(serviceWorker));
  if (known && isSame && !known.closed.aborted) return known;

  const page = new Page(config, { onTask: perform, onMissed: catchUpWith });
  if (page.loaded) byName.set(name, page);
  void page.loaded?.then(() => {
    const loadRest = (): void => void parts.manage.load().catch(() => {});
    loadRest();
    addEventListener('online', loadRest, { signal: page.closed });
    void parts.manage.whenLoaded().then(({ checkWorker, offerCandidates }) => {
      checkWorker(page);
      offerCandidates(page);
    });
  });
  return page;
}

async function catchUpWith(missed: string[], page: Page): Promise<void> {
  // A turn later, so that an app which signs its user in as it starts has done so.
  await Promise.resolve();
  const asked = page.connection.snapshot();
  await (await parts.manage.whenLoaded()).catchUpWith(page, missed, asked);
}
