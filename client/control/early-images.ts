// The images that the page showed before the worker had control, as on a first visit.
import { isWebKit } from '../../common/engine.js';
import { isOwnUrl } from '../../common/http/url.js';
import { area } from '../../common/image/fit.js';
import { knownMember } from '../../common/image/optimisers.js';
import type { Connection, Snapshot } from '../link/connection.js';
import type { Fetcher } from './fetcher.js';
import { imagesByUrl, sizeIfAtHand, whenSettled } from './image-elements.js';

export async function storeEarlyImages(
  urls: string[],
  asked: Promise<Snapshot>,
  fetcher: Fetcher,
): Promise<void> {
  const elements = imagesByUrl();
  const storeOne = async (url: string): Promise<void> => {
    const element = elements.get(url);
    // Repeating the page's own request could count a view twice.
    if (mayReachServer(url) && !(await isLargerThanAPixel(url, element))) return;
    if (isWebKit() && isOwnUrl(url) && !looksLikeFile(new URL(url))) return;
    // A stylesheet has a policy of its own, which no script can read.
    const referrerPolicy = element ? element.referrerPolicy || undefined : 'no-referrer';
    const request = { url, credentials: 'include', referrerPolicy } as const;
    fetcher.storeLater(
      { ...request, headers: [], want: 'stored', as: 'shown', isViewed: true },
      await asked,
    );
  };
  await Promise.all(urls.map(storeOne));
}

/**
 * Those of the images that the worker's `headers` option is for. They were asked for with no token, so
 * their `<img>` is broken or shows a placeholder.
 */
export async function lackedHeaders(urls: string[], connection: Connection): Promise<string[]> {
  const elements = imagesByUrl();
  const mayAskAgain = async (url: string): Promise<boolean> => {
    const element = elements.get(url);
    return !!element && (!(await whenSettled(element)) || isLargerThanAPixel(url, element));
  };
  const lacked = await connection.call('needHeaders', { urls }).catch(() => []);
  const chosen = await Promise.all(lacked.map(mayAskAgain));
  return lacked.filter((_, i) => chosen[i]);
}

/**
 * The worker reads these images from the HTTP cache. Only on its own origin can it forbid a
 * request, and WebKit asks the server even then.
 */
function mayReachServer(url: string): boolean {
  const { origin, pathname } = new URL(url);
  // No counter is an SVG file of the app's own, and a sprite of icons has no size to go by.
  return origin !== location.origin || (isWebKit() && !pathname.endsWith('.svg'));
}

/** As opposed to a captcha or the like, which a second request would change. */
function looksLikeFile(url: URL): boolean {
  return /\.\w+$/.test(url.pathname) || !!knownMember(url);
}

async function isLargerThanAPixel(
  url: string,
  element: HTMLImageElement | undefined,
): Promise<boolean> {
  if (element) await whenSettled(element);
  const size = element
    ? { width: element.naturalWidth, height: element.naturalHeight }
    : sizeIfAtHand(url);
  return size !== undefined && area(size) > 1;
}
