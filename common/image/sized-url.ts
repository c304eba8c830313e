// A sized URL is an image's URL with `oic-w`, `oic-h` and `oic-fit` added to its query.
//
// Everything here works on the text. `URL` and `URLSearchParams` would re-encode the rest of the
// query, which breaks signatures, and they cannot hold a relative URL.
import type { Box, Fit } from './fit.js';

export const FITS: readonly Fit[] = ['contain', 'cover', 'balance', 'exact'];

/** The size that a sized URL asks for, in device pixels. Nothing is enlarged. */
export interface UrlSize {
  width?: number | undefined;
  height?: number | undefined;
  /** How the image meets a width and a height together, as for `load`. Default `contain`. */
  fit?: Fit | undefined;
}

export interface SizedUrl {
  /** The URL without the size's parameters, and otherwise byte for byte the same. */
  original: string;
  /** `undefined` if the URL asks for no size, or for one that makes no sense. */
  box: Box | undefined;
}

const PREFIX = 'oic-';
const WIDTH = 'oic-w';
const HEIGHT = 'oic-h';
const FIT = 'oic-fit';

interface UrlParts {
  /** All that comes before the query. */
  path: string;
  /** The query's other `name=value` pairs, as they were written. */
  others: string[];
  /** The size's parameters, by name. Where one is repeated, the last counts. */
  size: Map<string, string>;
  /** With its `#`, or empty. */
  fragment: string;
}

/** Gives `src` with this size in place of any that it had. */
export function withSize(src: string, { width, height, fit }: UrlSize): string {
  const { path, others, fragment } = splitUrl(src);
  const pairs = [...others];
  if (width) pairs.push(`${WIDTH}=${wholePixels(width)}`);
  if (height) pairs.push(`${HEIGHT}=${wholePixels(height)}`);
  if (fit) pairs.push(`${FIT}=${fit}`);
  return joinUrl(path, pairs, fragment);
}

/** Takes a URL apart into the image that it names and the size that it asks for. */
export function parseSizedUrl(href: string): SizedUrl {
  if (!href.includes(PREFIX)) return { original: href, box: undefined };
  const { path, others, size, fragment } = splitUrl(href);
  return { original: joinUrl(path, others, fragment), box: parseBox(size) };
}

/** A layout's size times a pixel ratio is often a fraction. */
export function wholePixels(length: number): number {
  return Math.max(1, Math.round(length));
}

function parseBox(size: Map<string, string>): Box | undefined {
  const box: Box = {};
  for (const [name, value] of size) {
    if (name === FIT) {
      box.fit = FITS.find((fit) => fit === value);
      if (!box.fit) return undefined;
    } else {
      const isLength = /^\d{1,9}(\.\d+)?$/.test(value) && Number(value) > 0;
      if (!isLength) return undefined;
      box[name === WIDTH ? 'width' : 'height'] = wholePixels(Number(value));
    }
  }
  return box.width || box.height ? box : undefined;
}

function splitUrl(url: string): UrlParts {
  const [address, hash] = splitAt(url, '#');
  const [path, query] = splitAt(address, '?');
  const others: string[] = [];
  const size = new Map<string, string>();
  for (const pair of query?.split('&') ?? []) {
    const [name, value = ''] = splitAt(pair, '=');
    if (name === WIDTH || name === HEIGHT || name === FIT) size.set(name, value);
    else others.push(pair);
  }
  return { path, others, size, fragment: hash === undefined ? '' : `#${hash}` };
}

function joinUrl(path: string, pairs: string[], fragment: string): string {
  return pairs.length > 0 ? `${path}?${pairs.join('&')}${fragment}` : path + fragment;
}

function splitAt(text: string, separator: string): [before: string, after?: string] {
  const at = text.indexOf(separator);
  return at < 0 ? [text] : [text.slice(0, at), text.slice(at + 1)];
}
