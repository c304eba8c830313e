// Which fetch events are ours.
import type { RouteMatchCallback } from 'workbox-core';
import { parseCacheControl } from '../../common/http/cache-control.js';
import { parseSizedUrl } from '../../common/image/sized-url.js';
import { hasImageExtension } from '../policy/paths.js';

/** The default of the `match` option. */
export const looksLikeImage: RouteMatchCallback = ({ request, url }) =>
  request.destination === 'image' ||
  hasImageExtension(url) ||
  !!request.headers.get('accept')?.startsWith('image/') ||
  !!parseSizedUrl(url.href).box;

/**
 * Whether a request is for a whole image, under the usual rules. An app that asks for a part or for
 * another type, sends its own validators or forbids storing knows what it wants.
 */
export function wantsWholeImage(request: Request): boolean {
  const { method, mode, headers, redirect, cache, destination } = request;
  if (method !== 'GET' || mode === 'navigate' || redirect !== 'follow') return false;
  if (destination === 'image') return true;
  if (cache === 'no-store' || parseCacheControl(headers).has('no-store')) return false;
  if (!/image\/|\*\/\*/i.test(headers.get('accept') ?? '*/*')) return false;
  return ![...headers.keys()].some((name) => name === 'range' || name.startsWith('if-'));
}
