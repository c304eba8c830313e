import { withoutCredentials, withoutFragment } from '../../common/http/url.js';
import { parseSizedUrl } from '../../common/image/sized-url.js';
import type { Membership, SourceOf } from '../policy/families.js';
import { complain } from './console.js';

export interface NamingOptions {
  key?: (url: URL) => string | URL;
  sourceOf: SourceOf;
}

/** What an image is stored under, by the app's options. */
export class Names {
  constructor(private readonly options: NamingOptions) {}

  /** A sized URL has the name of its original. */
  keyOf(href: string): string {
    const url = withoutCredentials(withoutFragment(parseSizedUrl(href).original));
    try {
      const key = this.options.key ? this.options.key(new URL(url)) : url;
      if (key && (typeof key === 'string' || key instanceof URL)) return `${key}`;
      throw new Error('It must return a string or a URL.');
    } catch (error) {
      complain('key', url, error);
      return url;
    }
  }

  /** The `key` option may give names that are no URLs. */
  familyOfName(name: string): Membership | undefined {
    return URL.canParse(name) ? this.familyOf(new URL(name)) : undefined;
  }

  familyOf(url: URL): Membership | undefined {
    try {
      const { source, width } = this.options.sourceOf(url) ?? {};
      if (!source || !URL.canParse(source, url)) return undefined;
      return {
        source: this.keyOf(new URL(source, url).href),
        width: Number(width) || undefined,
        host: url.origin,
      };
    } catch (error) {
      complain('sourceOf', url.href, error);
      return undefined;
    }
  }
}
