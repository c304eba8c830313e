export interface Candidate {
  url: string;
  /** Image pixels per CSS pixel. */
  density: number;
}

/** A URL runs to the next space, so it may hold commas. Descriptors run to the next comma. */
const CANDIDATE = /([^\s,](?:\S*[^\s,])?)(?:,+|\s+([^,]*)|$)/g;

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
  for (const [, url = '', descriptor] of srcset.matchAll(CANDIDATE)) {
    const [, amount, unit] = /^([\d.]+)([wx])(\s+\d+h)?$/.exec(descriptor?.trim() || '1x') ?? [];
    let density = Number(amount);
    if (unit === 'w') {
      width ??= slot();
      density /= width;
    }
    if (density > 0) candidates.push({ url, density });
  }
  // Beside widths, `src` has no known size, and serves only as a last resort.
  const lastResort: Candidate[] = [];
  if (src && width) lastResort.push({ url: src, density: 1 });
  else if (src) candidates.push({ url: src, density: 1 });

  const sharp = candidates.filter(({ density }) => density >= ratio);
  const blurry = candidates.filter(({ density }) => density < ratio);
  sharp.sort((a, b) => a.density - b.density);
  blurry.sort((a, b) => b.density - a.density);
  return [...sharp, ...blurry, ...lastResort];
}

/** The CSS length that a `sizes` attribute picks. `undefined` for `auto`. */
export function pickSize(sizes: string, matches: (media: string) => boolean): string | undefined {
  let depth = 0;
  // Where the current entry begins, and where its last word does.
  let start = 0;
  let lengthAt = 0;
  const text = `${sizes.trim().replace(/\s+,/g, ',')},`;
  for (let at = 0; at < text.length; at++) {
    const char = text.charAt(at);
    if (char === '(') depth++;
    else if (char === ')') depth--;
    else if (depth === 0 && /\s/.test(char)) lengthAt = at + 1;
    else if (depth === 0 && char === ',') {
      const media = text.slice(start, lengthAt).trim();
      const length = text.slice(lengthAt, at);
      if (!media || matches(media)) return length && length !== 'auto' ? length : undefined;
      start = at + 1;
      lengthAt = start;
    }
  }
  return '100vw';
}
