import { sentAt } from '../common/http.js';

/** Moments on this device's clock, worked out once from a response's headers (RFC 9111 §4.2). */
export interface Freshness {
  receivedAt: number;
  freshUntil: number;
  /** From here on the server is asked before the stored copy is served. */
  askFirstFrom: number;
  /** Even a reload of the page need not ask while it is fresh (RFC 8246). */
  immutable: boolean;
}

export type Standing = 'fresh' | 'stale' | 'ask-first';

const YEAR_SECONDS = 365 * 86_400;

function directivesOf(headers: Headers): Map<string, string | undefined> {
  const text = headers.get('cache-control')?.toLowerCase() ?? '';
  const found = [...text.matchAll(/([\w-]+)(?:\s*=\s*(?:"([^"]*)"|([^,\s]*)))?/g)];
  // Reversed, so that the first of two occurrences wins.
  return new Map(found.reverse().map(([, name = '', quoted, bare]) => [name, quoted ?? bare]));
}

function seconds(text: string | null | undefined): number {
  return Number(/^\d+/.exec(text ?? '')?.[0] ?? 0);
}

export function forbidsStoring(headers: Headers, storeNoStore: boolean): boolean {
  if (headers.get('vary')?.includes('*')) return true;
  return !storeNoStore && directivesOf(headers).has('no-store');
}

export function freshnessOf(headers: Headers, now: number, defaultSeconds: number): Freshness {
  const directives = directivesOf(headers);
  // `no-cache="name"` concerns that header alone.
  const noCache = directives.has('no-cache') && !directives.get('no-cache');
  const immutable = directives.has('immutable');

  let lifetime = immutable ? YEAR_SECONDS : defaultSeconds;
  const expires = headers.get('expires');
  if (noCache) lifetime = 0;
  else if (directives.has('max-age')) lifetime = seconds(directives.get('max-age'));
  else if (expires !== null) {
    // Both dates are the server's, so a wrong clock here does not matter.
    const sent = sentAt(headers, now);
    // `Date.parse` would take the common `Expires: 0` for the year 2000.
    lifetime = expires.includes(':') ? (Date.parse(expires) - sent) / 1000 || 0 : 0;
  }
  const freshUntil = now + (lifetime - seconds(headers.get('age'))) * 1000;

  let grace = Infinity;
  if (noCache || directives.has('must-revalidate')) grace = 0;
  else if (directives.has('stale-while-revalidate')) {
    grace = seconds(directives.get('stale-while-revalidate')) * 1000;
  }
  return { receivedAt: now, freshUntil, askFirstFrom: freshUntil + grace, immutable };
}

export function standingOf(freshness: Freshness, now: number): Standing {
  // If the clock was set back, the age is unknown and counts as expired.
  const moment = now < freshness.receivedAt ? freshness.freshUntil : now;
  if (moment < freshness.freshUntil) return 'fresh';
  return moment < freshness.askFirstFrom ? 'stale' : 'ask-first';
}
