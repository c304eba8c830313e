// Reads the sources that no server gives.
import { abortable } from '../../common/async/time.js';
import { asImageCacheError, ImageCacheError } from '../../common/errors.js';
import { wholeHeader } from '../../common/format/sniff.js';
import { httpError } from '../../common/http/fetch.js';
import type { GetResult } from '../../common/messages/protocol.js';
import type { LoadCall } from '../context.js';
import type { SchemeLoader } from '../options.js';

export async function readSource(call: LoadCall): Promise<GetResult> {
  const { url } = call.request;
  const read = async (): Promise<ArrayBuffer> => {
    const loaded = await load(call);
    const response = loaded instanceof Response ? loaded : new Response(loaded);
    if (!response.ok) throw httpError(url, response);
    return response.arrayBuffer();
  };
  const reading = read().catch((error) => Promise.reject(asImageCacheError(error, url)));
  const bytes = await abortable(reading, call.signal);
  const { type } = wholeHeader(bytes, url);
  const length = bytes.byteLength;
  return { key: url, version: '', type, length, from: 'disk', freshUntil: Infinity, bytes };
}

function load({ client, request: { url, blob }, signal }: LoadCall): ReturnType<SchemeLoader> {
  if (blob) return blob;
  const { loaders } = client.config;
  const scheme = url.slice(0, url.indexOf(':'));
  const loader = Object.hasOwn(loaders, scheme) ? loaders[scheme] : undefined;
  if (loader) return loader(new URL(url), { signal });
  if (scheme === 'data') return dataBytes(url);
  if (scheme === 'blob') return fetch(url);
  throw new ImageCacheError('invalid', `Add "${scheme}" to loaders to load this URL.`, { url });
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
