/** An origin, `https://*.example.com` for all that are below a domain, or `*` for any. */
export type OriginPattern = string;

const SUBDOMAINS = '://*.';
/** Takes the asterisk's place while the rest is parsed as a URL. */
const SOME_SUBDOMAIN = '://subdomain.';

export function isOriginPattern(pattern: unknown): boolean {
  if (typeof pattern !== 'string') return false;
  const example = pattern.replace(SUBDOMAINS, SOME_SUBDOMAIN);
  return /^https?:\/\/[^/?#*@]+\/?$/i.test(example) && URL.canParse(example);
}

/** Gives a test of whether a URL belongs to one of the origins. */
export function originMatcher(patterns: OriginPattern[]): (url: URL) => boolean {
  const tests = patterns.map((pattern): ((url: URL) => boolean) => {
    if (pattern === '*') return () => true;
    const example = new URL(pattern.replace(SUBDOMAINS, SOME_SUBDOMAIN));
    if (!pattern.includes(SUBDOMAINS)) return (url) => url.origin === example.origin;
    const domain = example.host.slice(example.host.indexOf('.'));
    return (url) => url.protocol === example.protocol && url.host.endsWith(domain);
  });
  return (url) => tests.some((test) => test(url));
}
