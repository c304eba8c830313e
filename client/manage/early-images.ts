// The images that the page showed before the worker had control, as on a first visit.
import { isWebKit } from '../../common/engine.js';
import { isOwnUrl, withoutFragment } from '../../common/http/url.js';
import { area, type Size } from '../../common/image/fit.js';
import { knownMember } from '../../common/image/optimisers.js';
import { fetchRequestFor, fileLoaderOf } from '../bytes/file-loader.js';
import type { Connection, Snapshot } from '../link/connection.js';
import { parseLoad } from '../load-request.js';
import { whenSettled } from '../page/hidden-images.js';
import type { Page } from '../page/page.js';
import { reachOf } from '../page/reach.js';

export async function catchUpWith(
  page: Page,
  missed: string[],
  asked: Promise<Snapshot>,
): Promise<void> {
  const { connection, plainImages } = page;
  const { connected } = connection.transport;
  if (page.isControlled) {
    await connected.whenOpen();
    // It has had control all along, and has missed nothing.
    if (connection.worker.sawNavigation) return;
  }
  const elements = imagesByUrl();
  for (const url of missed) void storeShown(page, url, elements.get(url), asked);
  await connected.whenOpen();
  const urls = await lackedHeaders(missed, connection);
  if (urls.length === 0 || (await reachOf(page).find()) === 'bypassed') return;
  await plainImages?.revoke({ urls, at: Date.now(), late: true });
}

async function storeShown(
  page: Page,
  url: string,
  element: HTMLImageElement | undefined,
  asked: Promise<Snapshot>,
): Promise<void> {
  // Repeating the page's own request could count a view twice.
  if (mayReachServer(url) && !(await isLargerThanAPixel(url, element))) return;
  if (isWebKit() && isOwnUrl(url) && !looksLikeFile(new URL(url))) return;
  // A stylesheet has a policy of its own, which no script can read.
  const referrerPolicy = element ? element.referrerPolicy || undefined : 'no-referrer';
  const request = fetchRequestFor(parseLoad(url, { credentials: 'include' }), page.config);
  await fileLoaderOf(page).storeLater({ ...request, referrerPolicy, as: 'shown' }, await asked);
}

/**
 * Those of the images that the worker's `headers` option is for. They were asked for with no token, so
 * their `<img>` is broken or shows a placeholder.
 */
async function lackedHeaders(urls: string[], connection: Connection): Promise<string[]> {
  const elements = imagesByUrl();
  const mayAskAgain = async (url: string): Promise<boolean> => {
    const element = elements.get(url);
    return !!element && (!(await whenSettled(element)) || isLargerThanAPixel(url, element));
  };
  const lacked = (await connection.transport.call('needHeaders', { urls }).catch(() => {})) ?? [];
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
  return area(size) > 1;
}

/** The document's `<img>` elements, by the URL that each shows. */
function imagesByUrl(): Map<string, HTMLImageElement> {
  // The first one made the request, and the others share its answer.
  const lastFirst = [...document.images].reverse();
  return new Map(lastFirst.map((image) => [withoutFragment(image.currentSrc), image]));
}

/**
 * The size of an image that the document has loaded by other means, such as CSS, if the browser
 * still has it at hand. This makes no request: a lazy `<img>` outside the document never loads,
 * but it does take an image that is already there.
 */
function sizeIfAtHand(src: string): Size {
  const image = Object.assign(new Image(), { loading: 'lazy', src });
  const size = { width: image.naturalWidth, height: image.naturalHeight };
  image.removeAttribute('src');
  return size;
}
