import { withoutFragment } from '../../common/http/url.js';
import { shared } from '../../common/shared-session.js';

declare const self: ServiceWorkerGlobalScope;

/** Workbox and Serwist keep a precached file under its URL with this added to the query. */
const REVISION = /[?&]__WB_REVISION__=[^&]*$/;
/** The names that those two and Angular give their precaches. */
const PRECACHE = /precache|^ngsw:.*:assets:/;
const MAX_NAMES = 20;

/**
 * The Cache Storage of the app's own worker. What that has stored as it was installed is for every
 * user. Any other cache may hold what some user has seen.
 */
export class AppStorage {
  changed = false;
  /** The names of the caches that were made during an installation, the latest first. */
  #shipped = new Set<string>();

  /** `save` writes the record, and never rejects. */
  constructor(save: () => Promise<unknown>) {
    if (self.serviceWorker?.state === 'activated') return;
    const before = namesOfCaches();
    const noteNew = async (): Promise<void> => {
      const [old, now] = await Promise.all([before, namesOfCaches()]);
      const made = now.filter((name) => !old.includes(name));
      if (made.length === 0) return;
      this.#shipped = new Set([...made, ...this.#shipped]);
      this.changed = true;
      await save();
    };
    self.addEventListener('activate', () => void noteNew());
  }

  async find(href: string, onlyShipped: boolean): Promise<Response | undefined> {
    const url = withoutFragment(href);
    for (const name of await namesOfCaches()) {
      if (onlyShipped && !this.#shipped.has(name) && !PRECACHE.test(name)) continue;
      const cache = await caches.open(name);
      const keys = await cache.keys(url, { ignoreSearch: true, ignoreVary: true });
      const key = keys.findLast((each) => each.url.replace(REVISION, '') === url);
      const response = key && (await cache.match(key, { ignoreVary: true }));
      if (response) return response;
    }
    return shared.offlineImageCacheBuildImage?.(url);
  }

  snapshot(): string[] {
    return [...this.#shipped].slice(0, MAX_NAMES);
  }

  restore(saved: string[]): void {
    this.#shipped = new Set([...this.#shipped, ...saved]);
  }
}

async function namesOfCaches(): Promise<string[]> {
  const names = await caches.keys().catch(() => []);
  return names.filter((name) => !name.startsWith('offline-image-cache:'));
}
