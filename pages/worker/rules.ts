// Which requests are the keeper's, and which responses it may keep.
import { withoutFragment } from '../../common/http/url.js';
import { forbidsStoring, isPersonal } from '../../sw/policy/freshness.js';
import { hasFileExtension } from '../paths.js';

const FILE_DESTINATIONS = /^(script|style|font|json|(shared)?worker|(audio|paint)worklet)$/;
/** With one of these, the answer is a part of something, or is for one user. */
const SPECIAL_HEADERS = ['range', 'authorization', 'turbo-frame', 'x-pjax', 'x-inertia'];

/** What a request asks for, if it is anything that can be kept. */
export function askedFor(request: Request, origin: string): 'page' | 'file' | undefined {
  const { method, mode, destination, headers, url, cache } = request;
  if (method !== 'GET' || !url.startsWith('http')) return undefined;
  if (mode === 'navigate') return 'page';
  if (destination) return FILE_DESTINATIONS.test(destination) ? 'file' : undefined;

  if (cache === 'no-store' || SPECIAL_HEADERS.some((name) => headers.has(name))) return undefined;
  if (hasFileExtension(url)) return 'file';
  const wantsFragment = headers.get('x-requested-with') === 'XMLHttpRequest';
  const wantsHtml = headers.get('accept')?.includes('text/html') && !wantsFragment;
  return wantsHtml && url.startsWith(`${origin}/`) ? 'page' : undefined;
}

/** A proxy says that it cannot reach the server. */
export function isGatewayError({ status }: Response): boolean {
  return status >= 502 && status <= 504;
}

export function isPrivate(headers: Headers): boolean {
  return isPersonal(headers) || forbidsStoring(headers, false);
}

/** Whether a browser shows the response as HTML, and does not download it. */
export function isHtml(headers: Headers): boolean {
  const isAttachment = /^\s*attachment/i.test(headers.get('content-disposition') ?? '');
  const type = headers.get('content-type') ?? '';
  return !isAttachment && /^\s*(text\/html|application\/xhtml\+xml)/i.test(type);
}

export function hasFileType(headers: Headers): boolean {
  return /(java|ecma)script|text\/css|font|wasm/i.test(headers.get('content-type') ?? '');
}

/** As opposed to a fragment, which a script puts into a page. */
export function isWholeDocument(html: string): boolean {
  return /^\s*(<\?xml[^>]*>\s*)?<(!doctype\s+html|html[\s>])/i.test(withoutComments(html));
}

/** A host for single-page apps answers for a missing script with its HTML, as a login proxy does. */
export function beginsWithTag(text: string): boolean {
  return text.trimStart().startsWith('<');
}

/**
 * The scripts and styles that a page cannot do without: its own origin's, and those that it loads
 * with CORS, as from its CDN. A worker has no HTML parser. A tag that this misreads costs only the
 * choice between two versions of the page.
 */
export function filesNeededBy(html: string, pageUrl: string): string[] {
  const needs = new Set<string>();
  let base = pageUrl;
  for (const [tag, name = ''] of withoutComments(html).matchAll(/<(script|link|base)\s[^<>]*/gi)) {
    const { src, href, rel = '', type, ...flags } = attributesOf(tag);
    const isLink = name.toLowerCase() === 'link';
    const address = (src ?? href)?.replaceAll('&amp;', '&');
    if (!address || !URL.canParse(address, base)) continue;
    const url = new URL(address, base);
    if (name.toLowerCase() === 'base') base = url.href;
    else if (isLink ? /stylesheet|modulepreload/i.test(rel) : !('nomodule' in flags)) {
      const isOwn = url.origin === new URL(pageUrl).origin;
      const hasCors = type === 'module' || ('crossorigin' in flags && !('async' in flags));
      if (isOwn || hasCors) needs.add(withoutFragment(url.href));
    }
  }
  return [...needs];
}

function attributesOf(tag: string): Record<string, string | undefined> {
  const found = tag.matchAll(/\s([\w-]+)(?:\s*=\s*(?:"([^"]*)"|'([^']*)'|(\S+)))?/g);
  return Object.fromEntries(
    [...found].map(([, name = '', double, single, bare]) => [
      name.toLowerCase(),
      double ?? single ?? bare ?? '',
    ]),
  );
}

function withoutComments(html: string): string {
  return html.replace(/<!--.*?(-->|$)/gs, '');
}
