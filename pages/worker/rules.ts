// What a response says of itself, and whether it may be kept.
import { parseCacheControl } from '../../common/http/cache-control.js';
import { forbidsStoring, isPersonal } from '../../sw/policy/freshness.js';

const LANGUAGE_FOLDER = /\/[a-z]{2}([-_][a-z]{2,4})?(?=\/|$)/gi;
const LANGUAGE_PARAMETER = /[?&](lang|language|locale|hl)=[^&]*/;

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
  const text = html.replace(/<!--.*?(-->|$)/gs, '');
  return /^\s*(<\?xml[^>]*>\s*)?<(!doctype\s+html|html[\s>])/i.test(text);
}

/** Who a page is for, going by its headers. Some hosts say `public` of every page. */
export function audienceOf(headers: Headers): 'everyone' | 'public' | 'unknown' {
  const directives = parseCacheControl(headers);
  if (directives.has('s-maxage') || headers.has('last-modified')) return 'everyone';
  return directives.has('public') ? 'public' : 'unknown';
}

/** Whether a redirect only spells a page's URL otherwise, so that it cannot have been an action. */
export function isSamePage(from: string, to: string): boolean {
  const [source, target] = [new URL(from), new URL(to)];
  const queries = [target.search, target.search.replace(LANGUAGE_PARAMETER, '')];
  const path = withoutPageFile(target.pathname);
  const paths = [...path.matchAll(LANGUAGE_FOLDER)].map(
    ({ 0: folder, index }) => path.slice(0, index) + path.slice(index + folder.length),
  );
  return (
    queries.includes(source.search) && [path, ...paths].includes(withoutPageFile(source.pathname))
  );
}

function withoutPageFile(path: string): string {
  return path.replace(/(\/index(\.\w+)?|\.html|\/)$/, '');
}
