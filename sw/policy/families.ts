// The sizes that a server makes of one image are a family, named by that image's URL.
import type { KnownMember } from '../../common/image/optimisers.js';

export interface Membership extends Omit<KnownMember, 'source'> {
  /** The key of the image that it is a size of. */
  source: string;
  /** The origin that served it. */
  host: string;
}

/** Sides are whole pixels, so the sizes of one crop differ a little in their ratios. */
const SAME_RATIO = 0.03;

/**
 * Whether a member may be shown in place of an image from `host`, which is the source or the
 * `wanted` member. Any host can claim any source, so a member speaks only for its own host's
 * images, unless the app itself served it. A crop stands in for no other shape.
 */
export function maySubstitute(
  member: Membership,
  { host, family: wanted }: { host: string; family?: Membership },
  ownOrigin: string,
): boolean {
  if (member.host !== host && member.host !== ownOrigin) return false;
  if (member.effects !== undefined && member.effects !== wanted?.effects) return false;
  return !member.ratio || Math.abs(member.ratio / (wanted?.ratio ?? Infinity) - 1) < SAME_RATIO;
}

/**
 * Best first: crops, which have just the shape that is wanted. Within each kind, the narrowest that
 * is wide enough, then wider, then narrower. A source is widest.
 */
export function byFit<Member extends { family?: Membership }>(
  members: Member[],
  wanted = Infinity,
): Member[] {
  const widthOf = ({ family }: Member): number =>
    family ? (family.width ?? 0) : Number.MAX_SAFE_INTEGER;
  const narrowestFirst = members.toSorted((a, b) => widthOf(a) - widthOf(b));
  const enough = narrowestFirst.filter((member) => widthOf(member) >= wanted);
  const tooNarrow = narrowestFirst.filter((member) => widthOf(member) < wanted);
  const isCrop = ({ family }: Member): number => Number(!!family?.ratio);
  return [...enough, ...tooNarrow.reverse()].sort((a, b) => isCrop(b) - isCrop(a));
}
