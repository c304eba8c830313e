import { ImageCacheError } from '../common/errors.js';
import { withoutFragment } from '../common/http/url.js';
import { parseSrcset } from '../common/image/srcset.js';

/** Resolves a URL against the document. Gives `undefined` for what is no URL. */
export function resolveUrl(url: unknown): string | undefined {
  if (url instanceof URL) return url.href;
  const base = globalThis.document?.baseURI ?? globalThis.location?.href;
  const isUrl = typeof url === 'string' && url !== '' && URL.canParse(url, base);
  return isUrl ? new URL(url, base).href : undefined;
}

/** The name of the image at this URL. */
export function absoluteUrl(url: string | URL): string {
  const resolved = resolveUrl(url);
  if (resolved) return withoutFragment(resolved);
  throw new ImageCacheError('invalid', 'The source must be a URL, a Blob or bytes.');
}

/** All that these attributes may show. */
export function urlsIn({ src, srcset }: { src: string; srcset: string }): string[] {
  return [src, ...parseSrcset(srcset).map(({ url }) => url)].flatMap(
    (url) => resolveUrl(url) ?? [],
  );
}
