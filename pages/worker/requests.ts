// Which requests the page cache takes.
import { hasFileExtension } from '../paths.js';

const EXTENSION = /\.([a-z][a-z\d]{1,7}|7z)$/i;
const PAGE_EXTENSION = /\.([sx]?html?|php|aspx?|jsp|cfm|cgi)$/i;
const FILE_DESTINATIONS = /^(script|style|font|json|(shared)?worker|(audio|paint)worklet)$/;
/** With one of these, the answer is a part of something, or is for one user. */
const SPECIAL_HEADERS = ['range', 'authorization', 'turbo-frame', 'x-pjax', 'x-inertia'];

/** What a page asks for, if it is anything that can be kept. */
export function askedFor(request: Request, origin: string): 'page' | 'file' | undefined {
  const { method, destination, headers, url, cache } = request;
  if (method !== 'GET' || !url.startsWith('http')) return undefined;
  if (destination) return FILE_DESTINATIONS.test(destination) ? 'file' : undefined;

  if (cache === 'no-store' || SPECIAL_HEADERS.some((name) => headers.has(name))) return undefined;
  if (hasFileExtension(url)) return 'file';
  const wantsFragment = headers.get('x-requested-with') === 'XMLHttpRequest';
  const wantsHtml = headers.get('accept')?.includes('text/html') && !wantsFragment;
  return wantsHtml && url.startsWith(`${origin}/`) ? 'page' : undefined;
}

/**
 * Whether a copy could answer a navigation. `isSiteFile` says that its URL is that of a page of the
 * build, or of the folder that `init` was given.
 */
export function takesNavigation(request: Request, isSiteFile: boolean, isOnline: boolean): boolean {
  const { origin, pathname, username, password } = new URL(request.url);
  if (request.method !== 'GET' || username || password) return false;
  if (request.destination !== 'document' && !isSiteFile) return false;
  // Offline there is nothing to lose, and a route may end in `/john.doe`.
  if (!isOnline) return true;
  // Firefox and WebKit tell the server that a worker's request comes from the site itself.
  if (request.referrer && !request.referrer.startsWith(`${origin}/`)) return false;
  return isSiteFile || !EXTENSION.test(pathname) || PAGE_EXTENSION.test(pathname);
}
