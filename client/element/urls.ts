import { parseSrcset } from '../../common/image/srcset.js';
import { resolveUrl } from '../link/request.js';
import type { Attributes } from './attributes.js';

/** All that these attributes may show. */
export function urlsIn({ src, srcset }: Pick<Attributes, 'src' | 'srcset'>): string[] {
  return [src, ...parseSrcset(srcset).map(({ url }) => url)].flatMap(
    (url) => resolveUrl(url) ?? [],
  );
}
