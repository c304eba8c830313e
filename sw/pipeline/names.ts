import { withoutCredentials, withoutFragment } from '../../common/http/url.js';
import { type KnownMember, knownMember, type Member } from '../../common/image/optimisers.js';
import { parseSizedUrl } from '../../common/image/sized-url.js';
import type { Membership } from '../policy/families.js';
import { complain } from './console.js';

/** Tells which image a URL is a size of. `false` says that it is none, whatever it looks like. */
export type SourceOf = (url: URL) => Member | false | undefined | null;

export interface NamingOptions {
  key?: (url: URL) => string | URL;
  sourceOf?: SourceOf;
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

  /** All that the image at a URL goes by. */
  of(href: string): string[] {
    const family = this.familyOfName(parseSizedUrl(href).original);
    return [this.keyOf(href), ...(family ? [family.source] : [])];
  }

  /** The `key` option may give names that are no URLs. */
  familyOfName(name: string): Membership | undefined {
    return URL.canParse(name) ? this.familyOf(new URL(name)) : undefined;
  }

  familyOf(url: URL): Membership | undefined {
    try {
      const member = this.options.sourceOf?.(new URL(url)) ?? knownMember(url);
      const { source, width, ratio, effects }: Partial<KnownMember> = member || {};
      if (!source || !URL.canParse(source, url)) return undefined;
      return {
        source: this.keyOf(new URL(source, url).href),
        width: Number(width) || undefined,
        ratio: Number(ratio) || undefined,
        effects,
        host: url.origin,
      };
    } catch (error) {
      complain('sourceOf', url.href, error);
      return undefined;
    }
  }
}
