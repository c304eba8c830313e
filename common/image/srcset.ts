/** A URL runs to the next space, so it may hold commas. Descriptors run to one outside brackets. */
const ENTRY = /([^\s,]\S*)(?:(?<=,)|((?:[^,(]|\([^)]*\)?)*))/g;

/** The entries of a `srcset`, by the rules of HTML. */
export function parseSrcset(srcset: string): { url: string; descriptors: string[] }[] {
  return [...srcset.matchAll(ENTRY)].map(([, url = '', descriptors = '']) => ({
    url: url.replace(/(?<!,),+$/, ''),
    descriptors: descriptors.match(/\S+/g) ?? [],
  }));
}
