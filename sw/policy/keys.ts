import { fingerprint } from '../../common/fingerprint.js';
import { splitList } from '../../common/http/cache-control.js';
import { IMAGE_ACCEPT } from '../../common/http/fetch.js';
import type { Membership } from './families.js';
import type { Owner } from './owner.js';

/** Which stored image a request may be given. */
export interface Key {
  /** The URL after the `key` option. */
  readonly url: string;
  /** All that a change can know it by: `url`, and the key of its source. */
  readonly names: readonly string[];
  /** How the ids of its owner's entries for this URL begin. */
  readonly slot: string;
  /** Headers that choose a form of the same image. They count only through `Vary`. */
  readonly preferences: Record<string, string>;
  readonly cookies: boolean;
  /** The origin that is asked for it. */
  readonly host: string;
  /** Set if a server makes this image as one size of another. */
  readonly family?: Membership;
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
  if (headers.length === 0) return '';
  return digest(new TextEncoder().encode(JSON.stringify(headers.toSorted())));
}

/** How the ids of all entries for a URL begin. */
export function urlPrefix(url: string): string {
  return `[${JSON.stringify(url)},`;
}

/** How the ids of all entries begin whose URL begins so. */
export function idsUnder(prefix: string): string {
  return urlPrefix(prefix).slice(0, -'",'.length);
}

/** The URL and the header digest that an entry's id was made of. */
export function parseId(id: string): { url: string; identity: string } {
  const [url, , identity] = JSON.parse(slotIn(id));
  return { url, identity };
}

/** The slot with which an id begins. */
export function slotIn(id: string): string {
  return id.slice(0, id.lastIndexOf(']') + 1);
}

/** See `Key.slot`. */
export function slotOf(url: string, { partition, identity }: Owner): string {
  return JSON.stringify([url, partition === undefined ? false : partition, identity]);
}

/** How the id of the variant for exactly this request ends. */
export function formOf(key: Key, vary: string[]): string {
  const values = vary.map((name) => `${name}:${key.preferences[name] ?? ''}`).join('\n');
  return `${key.cookies ? 'c' : '-'}${values && fingerprint(values)}`;
}

export function entryId(key: Key, vary: string[]): string {
  return key.slot + formOf(key, vary);
}

export function opaqueId(slot: string): string {
  return `${slot}opaque`;
}

/** The names in a response's `Vary`. */
export function variesOn(headers: Headers): string[] {
  return splitList(headers.get('vary')?.toLowerCase() ?? '');
}

/** The names in `Vary` that the rest of the key does not cover already. */
export function varyOf(headers: Headers, type?: ResponseType): string[] {
  // Another origin hides its `Vary`, and the format is what image servers most often choose.
  if (type === 'cors' && !headers.has('vary')) return ['accept'];
  return variesOn(headers).filter(isPreference).sort();
}
