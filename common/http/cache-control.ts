/** The directives of a `Cache-Control` header by name. One with no argument has `undefined`. */
export type Directives = Map<string, string | undefined>;

export function parseCacheControl(headers: Headers): Directives {
  const directives: Directives = new Map();
  for (const item of splitList(headers.get('cache-control')?.toLowerCase() ?? '')) {
    const equals = item.indexOf('=');
    if (equals < 0) {
      // A bare `no-cache` or `private` is stricter than one that names headers, so it wins.
      directives.set(item, undefined);
      continue;
    }
    const name = item.slice(0, equals).trimEnd();
    // Of two values the first counts (RFC 9111 §4.2.1).
    if (!directives.has(name)) directives.set(name, unquoted(item.slice(name.length + 1)));
  }
  return directives;
}

/** Whether a directive concerns the whole response, and not only the headers that it names. */
export function isUnqualified(directives: Directives, name: string): boolean {
  return directives.has(name) && !directives.get(name);
}

/** A directive's number of seconds. An invalid one counts as 0, which errs toward asking. */
export function secondsOf(directives: Directives, name: string): number | undefined {
  if (!directives.has(name)) return undefined;
  const text = directives.get(name) ?? '';
  return /^\d+$/.test(text) ? Math.min(Number(text), MAX_SECONDS) : 0;
}

/** Larger numbers count as this (RFC 9111 §1.2.2). */
export const MAX_SECONDS = 2 ** 31;

/** The items of a comma-separated header. A comma between quotes separates nothing. */
export function splitList(text: string): string[] {
  const items: string[] = [];
  let start = 0;
  let quoted = false;
  for (let at = 0; at < text.length; at++) {
    const char = text[at];
    if (quoted && char === '\\') at++;
    else if (char === '"') quoted = !quoted;
    else if (char === ',' && !quoted) {
      items.push(text.slice(start, at));
      start = at + 1;
    }
  }
  items.push(text.slice(start));
  return items.map((item) => item.trim()).filter(Boolean);
}

function unquoted(text: string): string {
  return text.startsWith('"') && text.endsWith('"') ? text.slice(1, -1) : text;
}
