// What a page has loaded, going by Resource Timing and its own tags.
import { isWebKit } from '../../common/engine.js';
import { isOwnUrl, withoutFragment } from '../../common/http/url.js';
import type { PageReport } from '../../common/messages/first-visit.js';
import { hasFileExtension } from '../paths.js';

const [navigation] = (
  globalThis.document ? performance.getEntriesByType('navigation') : []
) as PerformanceNavigationTiming[];

/** The URL that the document came from. A router may have changed the page's since. */
export function documentUrl(): string {
  return withoutFragment(navigation?.name.startsWith('http') ? navigation.name : document.URL);
}

/** Whether the worker should look for the document in the HTTP cache. */
export function shouldReadDocument(wasControlled: boolean, root: string | undefined): boolean {
  if (wasControlled && navigation?.workerStart !== 0) return false;
  if (!isWebKit()) return true;
  // WebKit asks the server for a page that said `no-store`, so it must be one with no side effect:
  // the site's first page, or a file. With no `Last-Modified`, `lastModified` is the present.
  const isFile = Date.parse(document.lastModified) < performance.timeOrigin - 1000;
  const url = documentUrl();
  return !!root && (isFile || url === root || /^[^?]*\.html$/.test(url));
}

export function filesIn(
  entries: PerformanceResourceTiming[],
): Pick<PageReport, 'files' | 'noCors' | 'others'> {
  const tags = [
    ...document.querySelectorAll<HTMLScriptElement | HTMLLinkElement>(
      'script[src], link[rel~=stylesheet]',
    ),
  ];
  const urlOf = (tag: (typeof tags)[number]): string => ('src' in tag ? tag.src : tag.href);
  const named = new Set(tags.map(urlOf));
  const isFile = ({ name, initiatorType }: PerformanceResourceTiming): boolean =>
    named.has(name) ||
    initiatorType === 'script' ||
    // A script's own request to another origin may carry headers that cannot be repeated.
    (hasFileExtension(name) && (isOwnUrl(name) || initiatorType !== 'xmlhttprequest'));
  const mayBeFile = ({ name, initiatorType }: PerformanceResourceTiming): boolean =>
    isOwnUrl(name) && ['css', 'link', 'other'].includes(initiatorType);

  const files = entries.filter(isFile).map(({ name }) => name);
  const others = entries.filter((entry) => !isFile(entry) && mayBeFile(entry));
  const noCors = tags.filter(({ crossOrigin, type }) => crossOrigin === null && type !== 'module');
  return {
    files,
    noCors: noCors.map(urlOf).filter((url) => files.includes(url)),
    others: others.map(({ name }) => name),
  };
}
