import { isHttp } from '../../common/http/url.js';
import type { Args, Explanation } from '../../common/messages/protocol.js';
import { isOurs } from '../page/own-requests.js';
import type { Page } from '../page/page.js';
import { BYPASSED, reachOf } from '../page/reach.js';
import type { ShownImages } from '../page/shown-images.js';

const NO_WORKER =
  'This page has no service worker with an image cache. Check that it is registered, that its script loads, and that the page is on HTTPS or localhost.';
const UNCONTROLLED =
  "The service worker does not control this page. Reload it, but not with a hard reload, and check that it is within the worker's scope.";

/** Adds what only the page can know to what the worker says of an image. */
export async function explain(page: Page, url: string): Promise<Explanation> {
  const { connection, shown } = page;
  if (!isHttp(url)) {
    const message = 'Only http(s) images pass through a service worker.';
    return { offline: /^(data|blob):/.test(url), reason: 'not-matched', message };
  }
  const [{ partition }] = await Promise.all([connection.snapshot(), connection.transport.ready]);
  const args = { url, headers: [], credentials: 'include', partition } satisfies Args<'explain'>;
  const explanation = await connection.transport.call('explain', args);
  if (!explanation) return { offline: false, reason: 'no-worker', message: NO_WORKER };

  const reach = shown && (await reachOf(page).find());
  if (reach === 'uncontrolled')
    return { offline: false, reason: 'no-worker', message: UNCONTROLLED };
  if (
    reach !== 'bypassed' &&
    !(explanation.reason === 'not-seen' && wasAnsweredByAnother(url, shown))
  ) {
    return explanation;
  }
  const offline = !!(await caches.match(url, { ignoreVary: true }).catch(() => {}));
  return { offline, reason: 'bypassed', message: BYPASSED };
}

/** A listener may take only some images, and let the probe pass. Other origins hide who answered. */
function wasAnsweredByAnother(url: string, shown: ShownImages | undefined): boolean {
  const entry = performance.getEntriesByName(url).at(-1) as PerformanceResourceTiming | undefined;
  if (!entry || !url.startsWith(`${location.origin}/`)) return false;
  // An error and a redirect are passed on as they came, and so is some of what `fetch()` asks for.
  const { responseStatus = 200, redirectStart, initiatorType } = entry;
  const isPlain = responseStatus === 200 && redirectStart === 0 && initiatorType !== 'fetch';
  return isPlain && !!shown?.wentToWorker(entry) && !isOurs(entry);
}
