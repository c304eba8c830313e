// Keeps what a page has loaded past the worker, by taking it from the HTTP cache.
import { within } from '../../common/async/time.js';
import { isWebKit } from '../../common/engine.js';
import { isHttp, isOwnUrl, withoutFragment } from '../../common/http/url.js';
import type { PageReport } from '../../common/messages/first-visit.js';
import { hasFileExtension } from '../paths.js';
import { discard } from './body.js';
import type { Build } from './build.js';
import { ROOT } from './names.js';
import { isOnline } from './network.js';
import { openPage } from './open-pages.js';
import { hasFileType } from './rules.js';
import type { PageSaver } from './saver.js';
import { withCopies } from './store.js';
import { isNobodySignedIn } from './users.js';

/** For how long a response that goes on and on is waited for. */
const SAVING_MS = 10_000;

/** Whatever fails costs only itself. */
export async function keepReported(
  report: PageReport,
  event: ExtendableMessageEvent,
  build: Build,
  saver: PageSaver,
): Promise<void> {
  const { files, noCors = [], fetched = [], routes } = report;
  const pageId = (event.source as Client).id;
  const page = openPage(pageId);
  const once = (url: string, keep: (url: string) => Promise<unknown>): Promise<unknown> => {
    const saving = page.saves.get(url) ?? keep(url).catch(() => {});
    page.saves.set(url, saving);
    return within(SAVING_MS, saving);
  };
  const keepPage = async (url: string): Promise<boolean> => {
    // It may be from before any change of user that this worker has seen.
    const user = { signIns: 0, isNobodySignedIn: () => isNobodySignedIn(pageId, event) };
    const request = { ...user, hops: [url], isNavigation: url === report.page };
    return saver.page(request, await fromHttpCache(url));
  };
  const keepDocument = async (url: string): Promise<boolean> => {
    // WebKit asks the server for what its HTTP cache lacks, and a request may have a side effect.
    const isHarmless = !isWebKit() || url === ROOT || saver.isSiteFile(url);
    if (report.page && isHarmless && !build.hasPage(url)) await once(url, keepPage);
    return saver.isSiteFile(url) || (await withCopies((copies) => copies.pages(url))).length > 0;
  };
  const keepFile = async (url: string): Promise<unknown> => {
    // For another origin a browser can only prefer its HTTP cache, so this may be a second request.
    if (!isOwnUrl(url) && (await withCopies((copies) => copies.file(url)))) return undefined;
    if (noCors.includes(url) && !isOwnUrl(url)) return saver.opaque(url);
    const response = await (isOwnUrl(url)
      ? fromHttpCache(url)
      : fetch(url, { cache: 'force-cache' }));
    const isFile = hasFileExtension(url) || hasFileType(response.headers);
    return isFile ? saver.file(url, response) : discard(response);
  };

  page.isKept ??= keepDocument(routes.document).catch(() => false);
  await Promise.all(isWebKit() ? [] : fetched.map((url) => once(url, keepPage)));
  if (!(await within(SAVING_MS, page.isKept))) return;
  const urls = files.map(withoutFragment).filter((url) => isHttp(url) && url !== location.href);
  await Promise.all(urls.map((url) => once(url, keepFile)));
  // Offline, a router may show a URL that it then fails to load.
  if (routes.urls.length === 0 || build.isSinglePage || !(await isOnline())) return;
  for (const url of routes.urls) await saver.link('route', url, routes.document);
}

function fromHttpCache(url: string): Promise<Response> {
  return fetch(url, { mode: 'same-origin', cache: 'only-if-cached' });
}
