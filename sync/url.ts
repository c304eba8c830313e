import { ImageCacheError } from '../common/errors.js';
import { isHttp, withoutCredentials, withoutFragment } from '../common/http/url.js';

/** A URL as it is saved. It is absolute, since another page may be the one that uses it. */
export function persistentUrl(given: unknown, name = 'The URL'): string {
  const base = globalThis.document?.baseURI ?? globalThis.location?.href;
  const text = given instanceof URL ? given.href : given;
  const isUrl = typeof text === 'string' && text.trim() !== '' && URL.canParse(text, base);
  const url = isUrl ? withoutCredentials(withoutFragment(new URL(text, base).href)) : undefined;
  if (url && isHttp(url)) return url;
  throw new ImageCacheError('invalid', `${name} must be http(s).`, { url });
}
