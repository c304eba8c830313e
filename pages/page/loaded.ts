// What a page has loaded, going by Resource Timing and its own tags.
import { isWebKit } from '../../common/engine.js';
import { isOwnUrl, withoutFragment } from '../../common/http/url.js';
import { hasFileExtension } from '../paths.js';

/** The URL that the document came from. A router may have changed the page's since. */
export function documentUrl(): string {
  const name = performance.getEntriesByType('navigation')[0]?.name;
  return withoutFragment(name?.startsWith('http') ? name : document.URL);
}

/** Whether it may be a script, a style, a font or WebAssembly. Its response has the last word. */
export function isFile({ name, initiatorType }: PerformanceResourceTiming): boolean {
  if (initiatorType === 'script') return true;
  // A script's own request to another origin may carry headers that cannot be repeated.
  if (hasFileExtension(name)) return isOwnUrl(name) || initiatorType !== 'xmlhttprequest';
  if (!['css', 'link', 'other'].includes(initiatorType)) return false;
  // WebKit asks the server for what its HTTP cache lacks, and a request may have a side effect.
  return (isOwnUrl(name) && !isWebKit()) || urlsOf('link[rel~=stylesheet]').includes(name);
}

export function noCorsFiles(): string[] {
  return urlsOf(':is(script[src]:not([type=module]), link[rel~=stylesheet]):not([crossorigin])');
}

function urlsOf(selector: string): string[] {
  const tags = [...document.querySelectorAll<HTMLScriptElement | HTMLLinkElement>(selector)];
  return tags.map((tag) => ('src' in tag ? tag.src : tag.href));
}
