import { asImageCacheError, ImageCacheError } from '../../common/errors.js';
import { httpError } from '../../common/http/fetch.js';
import { isHttp } from '../../common/http/url.js';
import { absoluteUrl } from '../link/request.js';

/** A URL, relative to the document, or the bytes themselves. */
export type ImageSource = string | URL | Blob | BufferSource;

/** Gives the bytes behind a URL of your own scheme. */
export type SchemeLoader = (
  url: URL,
  options: { signal: AbortSignal },
) => Blob | BufferSource | Response | Promise<Blob | BufferSource | Response>;

type Read = (signal: AbortSignal) => Promise<ArrayBuffer>;

export interface Source {
  /** What the memory tier knows it by: its URL, or a name that was made up for it. */
  name: string;
  url?: string;
  /** Loose bytes can change, so they get a new name each time and their pixels are not kept. */
  isLooseBytes?: boolean;
  /** Absent for http(s), which goes through the worker. */
  read?: Read;
}

const blobNames = new WeakMap<Blob, string>();
let localSourceCount = 0;

export function resolveSource(source: ImageSource, loaders: Record<string, SchemeLoader>): Source {
  if (source instanceof Blob) {
    const name = blobNames.get(source) ?? newLocalName();
    blobNames.set(source, name);
    return { name, read: reader(() => source) };
  }
  if (source instanceof ArrayBuffer || ArrayBuffer.isView(source)) {
    const copy = new Blob([source]);
    return { name: newLocalName(), isLooseBytes: true, read: reader(() => copy) };
  }
  const url = absoluteUrl(source);
  return { name: url, url, read: isHttp(url) ? undefined : schemeReader(url, loaders) };
}

/** It has a space and no scheme, so it is never a URL's name. */
function newLocalName(): string {
  return `local ${localSourceCount++}`;
}

function schemeReader(url: string, loaders: Record<string, SchemeLoader>): Read {
  const scheme = url.slice(0, url.indexOf(':'));
  const load = Object.hasOwn(loaders, scheme) ? loaders[scheme] : undefined;
  if (load) return reader((signal) => load(new URL(url), { signal }), url);
  if (scheme === 'data') return reader(() => dataBytes(url), url);
  if (scheme === 'blob') return reader(() => fetch(url), url);
  throw new ImageCacheError('invalid', `Add "${scheme}" to loaders to load this URL.`, { url });
}

function reader(load: (signal: AbortSignal) => ReturnType<SchemeLoader>, url?: string): Read {
  return async (signal) => {
    try {
      const loaded = await load(signal);
      const response = loaded instanceof Response ? loaded : new Response(loaded);
      if (!response.ok) throw httpError(url ?? response.url, response);
      return await response.arrayBuffer();
    } catch (error) {
      throw asImageCacheError(error, url);
    }
  };
}

/** By hand, because a Content Security Policy that allows `data:` images seldom allows the fetch. */
function dataBytes(url: string): Uint8Array<ArrayBuffer> {
  const comma = url.indexOf(',');
  const isBase64 = /;\s*base64\s*$/i.test(url.slice(0, comma));
  const text = url
    .slice(comma + 1)
    .replace(/%([\da-f]{2})/gi, (_, hex) => String.fromCharCode(Number.parseInt(hex, 16)));
  const binary = isBase64 ? atob(text) : text;
  const bytes = new Uint8Array(binary.length);
  for (let index = 0; index < binary.length; index++) bytes[index] = binary.charCodeAt(index);
  return bytes;
}
