import { IMAGE_ACCEPT } from '../common/http.js';
import type { Partition } from '../common/messages.js';

/** Which stored image a request may be given. */
export interface Key {
  /** The URL after the `key` option. */
  url: string;
  /** `undefined` while storage cannot say who is signed in. Nothing is read or written then. */
  partition: Partition | undefined;
  /** A digest of the headers that the app set. */
  identity: string;
  /** Headers that choose a form of the same image. They count only through `Vary`. */
  preferences: Record<string, string>;
  cookies: boolean;
}

const TRACING =
  /^(trace(parent|state)|baggage|sentry-trace|newrelic|b3|uber-trace-id|request-(id|context)|x-(b3-.*|datadog-.*|(request|correlation)-id|amzn-trace-id|cloud-trace-context))$/;
/** These say nothing about the image, or are the same for every request from this browser. */
const INCIDENTAL =
  /^(accept-encoding|cache-control|dnt|origin|pragma|priority|referer|user-agent|sec-(?!ch-).*|sec-ch-ua.*)$/;
const PREFERENCE =
  /^(accept|device-memory|downlink|dpr|ect|rtt|save-data|(viewport-)?width|sec-ch-.*)$/;

export function isPreference(name: string): boolean {
  return PREFERENCE.test(name) && !INCIDENTAL.test(name);
}

/** Sorts a request's headers by what they mean for the key. `Headers` iterates in normal form. */
export function splitHeaders(
  headers: Iterable<[string, string]>,
  byBrowser: boolean,
  ignored: string[],
): { app: [string, string][]; preferences: Key['preferences'] } {
  const app: [string, string][] = [];
  const preferences: Key['preferences'] = {};
  for (const [name, value] of headers) {
    if (TRACING.test(name) || INCIDENTAL.test(name) || ignored.includes(name)) continue;
    // `<img>` and the client word it differently, but both mean "an image that I can decode".
    if (name === 'accept' && (byBrowser || value === IMAGE_ACCEPT)) continue;
    // Some engines add it before the worker sees the request. Another language is the app's wish.
    if (name === 'accept-language' && value.split(/[,;]/)[0] === navigator.language) continue;
    if (PREFERENCE.test(name)) preferences[name] = value;
    else if (!byBrowser) app.push([name, value]);
  }
  return { app, preferences };
}

export async function digest(bytes: BufferSource): Promise<string> {
  const hash = new Uint8Array(await crypto.subtle.digest('SHA-256', bytes));
  return btoa(String.fromCharCode(...hash));
}

export async function identityOf(headers: [string, string][]): Promise<string> {
  return headers.length ? digest(new TextEncoder().encode(JSON.stringify(headers.toSorted()))) : '';
}

/** How the ids of all entries for a URL begin. */
export function urlPrefix(url: string): string {
  return `[${JSON.stringify(url)},`;
}

/** How the ids of all variants that a request could be given begin. */
export function slotOf({ url, partition, identity }: Key): string {
  return JSON.stringify([url, partition === undefined ? false : partition, identity]);
}

/** How the id of the variant for exactly this request ends. */
export function formOf(key: Key, vary: string[]): string {
  const values = vary.map((name) => `${name}:${key.preferences[name] ?? ''}`).join('\n');
  return `${key.cookies ? 'c' : '-'}${values && fingerprint(values)}`;
}

export function entryId(key: Key, vary: string[]): string {
  return slotOf(key) + formOf(key, vary);
}

export function opaqueId(key: Key): string {
  return `${slotOf(key)}opaque`;
}

/** The names in `Vary` that the rest of the key does not cover already. */
export function varyOf(headers: Headers): string[] {
  const names = (headers.get('vary') ?? '').toLowerCase().split(/\s*,\s*/);
  return names.filter(isPreference).sort();
}

/** FNV-1a. Preferences are no secrets, and awaiting a digest would end the read's transaction. */
function fingerprint(text: string): string {
  let hash = 0x811c9dc5;
  for (let i = 0; i < text.length; i++) hash = Math.imul(hash ^ text.charCodeAt(i), 0x01000193);
  return (hash >>> 0).toString(36);
}
