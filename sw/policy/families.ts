// The sizes that a server makes of one image are a family, named by that image's URL.

/** Tells which image a URL is a size of. `source` may be relative to the URL. */
export type SourceOf = (url: URL) => { source: string | URL; width?: number } | undefined | null;

export interface Membership {
  /** The key of the image that it is a size of. */
  source: string;
  width?: number;
  /** The origin that served it. */
  host: string;
}

/** How the path of each optimiser ends, and the parameter that names the source. */
const OPTIMISERS: [path: string, parameter: string][] = [
  ['/_next/image', 'url'],
  ['/_vercel/image', 'url'],
  ['/.netlify/images', 'url'],
  ['/_image', 'href'], // Astro
];

/** The default `sourceOf`. It never guesses from a bare `w`, which may mean anything. */
export const knownOptimisers: SourceOf = (url) => {
  const path = url.pathname.replace(/\/$/, '');
  const parameter = OPTIMISERS.find(([end]) => path.endsWith(end))?.[1];
  const source = parameter && url.searchParams.get(parameter);
  if (!source) return undefined;
  return { source, width: Number(url.searchParams.get('w')) || undefined };
};

/**
 * Whether a member may be shown in place of an image from `host`. Any host can claim any source,
 * so a member speaks only for its own host's images, unless the app itself served it.
 */
export function mayStandIn(member: Membership, host: string, ownOrigin: string): boolean {
  return member.host === host || member.host === ownOrigin;
}

/** Best first: the narrowest that is wide enough, then wider, then narrower. A source is widest. */
export function byFit<Member extends { family?: Membership }>(
  members: Member[],
  wanted = Infinity,
): Member[] {
  const widthOf = ({ family }: Member): number =>
    family ? (family.width ?? 0) : Number.MAX_SAFE_INTEGER;
  const narrowestFirst = members.toSorted((a, b) => widthOf(a) - widthOf(b));
  const enough = narrowestFirst.filter((member) => widthOf(member) >= wanted);
  const tooNarrow = narrowestFirst.filter((member) => widthOf(member) < wanted);
  return [...enough, ...tooNarrow.reverse()];
}
