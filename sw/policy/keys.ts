import { splitList } from '../../common/http/cache-control.js';
import { IMAGE_ACCEPT } from '../../common/http/fetch.js';
import type { Partition } from '../../common/messages/protocol.js';
import type { Membership } from './families.js';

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
  /** The origin that is asked for it. */
  host: string;
  /** Set if a server makes this image as one size of another. */
  family?: Membership;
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

/** A key never changes, and each stage of a hit asks for its slot. */
const slots = new WeakMap<object, string>();

/** How the ids of all variants that a request could be given begin. */
export function slotOf(key: Pick<Key, 'url' | 'partition' | 'identity'>): string {
  const { url, partition, identity } = key;
  const slot =
    slots.get(key) ?? JSON.stringify([url, partition === undefined ? false : partition, identity]);
  slots.set(key, slot);
  return slot;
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

const FNV_OFFSET = 0x811c9dc5;
const FNV_PRIME = 0x01000193;

/** FNV-1a, for what is no secret. Unlike a digest, it can be had inside a transaction. */
export function fingerprint(text: string): string {
  let hash = FNV_OFFSET;
  for (let i = 0; i < text.length; i++) hash = Math.imul(hash ^ text.charCodeAt(i), FNV_PRIME);
  return (hash >>> 0).toString(36);
}
