// What a response's headers say about reusing it (RFC 9111 §3 and §4.2).
import {
  type Directives,
  isUnqualified,
  MAX_SECONDS,
  parseCacheControl,
  secondsOf,
} from '../../common/http/cache-control.js';
import { parseHttpDate } from '../../common/http/date.js';
import { sentAt } from '../../common/http/fetch.js';
import { variesOn } from './keys.js';

/** Worked out once, as a response arrives. The moments are on this device's clock. */
export interface Freshness {
  receivedAt: number;
  freshUntil: number;
  /** Until when the response itself lets a stale copy be served. `Infinity` if it does not say. */
  askFirstFrom: number;
  /** Even a reload of the page need not ask while it is fresh (RFC 8246). */
  immutable: boolean;
  /** 0 if it states none. Entries from schema 1 lack it, since they did not record it. */
  lifetimeSeconds?: number;
}

interface Arrival {
  now: number;
  /** The lifetime of a response that states none. */
  defaultSeconds: number;
  /** Whether the browser's HTTP cache may have answered in the server's place. */
  maybeCached: boolean;
}

export function freshnessOf(headers: Headers, arrival: Arrival): Freshness {
  const { now, defaultSeconds, maybeCached } = arrival;
  const directives = parseCacheControl(headers);
  const lifetimeSeconds = statedLifetime(headers, now) ?? defaultSeconds;
  const grace = graceSeconds(directives);

  // The HTTP cache adds no `Age`, so only `Date` tells how long it has held a response. It would
  // not have given out one that looks too old, though. Then this device's clock is at fault.
  const apparentAge = (now - sentAt(headers, now)) / 1000;
  const reusableFor = lifetimeSeconds + (Number.isFinite(grace) ? grace : 0);
  const heldFor = maybeCached && apparentAge < reusableFor ? Math.floor(apparentAge) : 0;
  const age = Math.max(statedAge(headers), heldFor);

  const freshUntil = now + (lifetimeSeconds - age) * 1000;
  return {
    receivedAt: now,
    freshUntil,
    askFirstFrom: freshUntil + grace * 1000,
    immutable: directives.has('immutable'),
    lifetimeSeconds,
  };
}

/** In seconds, or `undefined` if the response leaves it to the cache. */
export function statedLifetime(headers: Headers, now: number): number | undefined {
  const directives = parseCacheControl(headers);
  if (demandsValidation(headers, directives)) return 0;
  const maxAge = secondsOf(directives, 'max-age');
  if (maxAge !== undefined || !headers.has('expires')) return maxAge;

  const expires = parseHttpDate(headers.get('expires'));
  if (expires === undefined) return 0;
  // Both dates are the server's, so a wrong clock here does not matter.
  return Math.max(0, (expires - sentAt(headers, now)) / 1000);
}

/** Whether a request or a response says `no-cache`, in the new way or the old. */
export function demandsValidation(headers: Headers, directives: Directives): boolean {
  return isUnqualified(directives, 'no-cache') || /no-cache/i.test(headers.get('pragma') ?? '');
}

function statedAge(headers: Headers): number {
  const [digits = 0] = /^\d+/.exec(headers.get('age') ?? '') ?? [];
  return Math.min(Number(digits), MAX_SECONDS);
}

function graceSeconds(directives: Directives): number {
  if (directives.has('must-revalidate')) return 0;
  return secondsOf(directives, 'stale-while-revalidate') ?? Infinity;
}

/** How old a stored response is by now, in seconds. */
export function ageOf(freshness: Freshness, now: number): number {
  const { receivedAt, freshUntil, lifetimeSeconds } = freshness;
  const madeAt = lifetimeSeconds === undefined ? receivedAt : freshUntil - lifetimeSeconds * 1000;
  return Math.max(0, (now - madeAt) / 1000);
}

export function forbidsStoring(headers: Headers, storeNoStore: boolean): boolean {
  if (variesOn(headers).includes('*')) return true;
  return !storeNoStore && parseCacheControl(headers).has('no-store');
}

/** Whether a response may be for one user, by credentials that a worker cannot see. */
export function isPrivate(headers: Headers, mayHideVaryCookie = false): boolean {
  const directives = parseCacheControl(headers);
  if (isUnqualified(directives, 'private')) return true;
  if (variesOn(headers).some((name) => name === 'cookie' || name === 'authorization')) return true;
  return mayHideVaryCookie && !directives.has('public');
}

/** Whether the same request might get another image, by who is signed in or what page asks. */
export function isPersonal(headers: Headers, mayHideVaryCookie = false): boolean {
  return isPrivate(headers, mayHideVaryCookie) || variesOn(headers).includes('referer');
}
