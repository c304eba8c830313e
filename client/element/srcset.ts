// Which candidate of a `srcset` to take, by the rules of HTML.
import { parseSrcset } from '../../common/image/srcset.js';

export interface Candidate {
  url: string;
  /** Image pixels per CSS pixel. */
  density: number;
  /** It is `src` beside widths, so its density is a guess. */
  isLastResort?: boolean;
}

/** Best first. */
export type Candidates = [best: Candidate, ...others: Candidate[]];

const DENSITY = /^(\d+(\.\d+)?|\.\d+)([eE][+-]?\d+)?x$/;
const WIDTH = /^\d+w$/;
const HEIGHT = /^0*[1-9]\d*h$/;

/**
 * Every candidate, best first: the least that is sharp enough, then sharper, then blurrier.
 * `slot` gives the CSS width that `w` descriptors are measured against.
 */
export function rankCandidates(
  src: string,
  srcset: string,
  ratio: number,
  slot: () => number,
): Candidate[] {
  const candidates: Candidate[] = [];
  let width: number | undefined;
  for (const { url, descriptors } of parseSrcset(srcset)) {
    const descriptor = soleDescriptor(descriptors);
    const amount = Number.parseFloat(descriptor ?? '');
    if (!(amount > 0)) continue;
    if (descriptor?.endsWith('w')) {
      width ??= slot();
      candidates.push({ url, density: amount / width });
    } else {
      candidates.push({ url, density: amount });
    }
  }
  // Beside widths, `src` has no known size, and serves only as a last resort.
  const lastResort: Candidate[] = [];
  if (src && width) lastResort.push({ url: src, density: 1, isLastResort: true });
  else if (src) candidates.push({ url: src, density: 1 });

  const sharp = candidates.filter(({ density }) => density >= ratio);
  const blurry = candidates.filter(({ density }) => density < ratio);
  sharp.sort((a, b) => a.density - b.density);
  blurry.sort((a, b) => b.density - a.density);
  return [...sharp, ...blurry, ...lastResort];
}

/** A density or a width, which may come with a height. `undefined` if the entry is invalid. */
function soleDescriptor(descriptors: string[]): string | undefined {
  const [first = '1x', second, third] = descriptors;
  if (second === undefined) return DENSITY.test(first) || WIDTH.test(first) ? first : undefined;
  const hasHeight = third === undefined && descriptors.some((each) => HEIGHT.test(each));
  return hasHeight ? descriptors.find((each) => WIDTH.test(each)) : undefined;
}
