// Which of an image's renditions serves a size, and which give way to a new one.
import {
  area,
  type Box,
  covers,
  coversAmply,
  fitSize,
  isSameSize,
  type Size,
} from '../../common/image/fit.js';

export interface Rendition extends Size {
  length: number;
  /** Renditions from schema 1 lack it. */
  addedAt?: number;
  /** A view added it to a pinned image. It is no part of the pin, and gives way to make room. */
  spare?: boolean;
}

export interface StoredSizes {
  /** Whether the original's bytes are kept. */
  original: boolean;
  /** The original's length, kept or not. */
  length: number;
  /** Smallest first. */
  renditions: Rendition[];
  /** The original's upright size, once it has a rendition. */
  natural?: Size;
}

const MAX_RENDITIONS = 16;
/** Enough for a tile, a full view and the steps to them. More must not push other images out. */
const FAIR_SHARE = 4;
const FAIR_SHARE_BYTES = 2 ** 18;

/** The rendition to start from for a box. `undefined` if only the original is sharp enough. */
export function renditionFor(sizes: StoredSizes, box: Box | undefined): Rendition | undefined {
  const { natural, renditions, original } = sizes;
  if (!box || !natural) return undefined;
  // Enlarging needs all that the original has, and no more.
  const needed = fitSize(natural, { ...box, upscale: false });
  return (
    renditions.find((size) => isSameSize(size, needed)) ??
    renditions.find((size) => coversAmply(size, needed)) ??
    (original ? undefined : renditions.find((size) => covers(size, needed)))
  );
}

/** An image's renditions once one is added. `freeBytes` is the room that the store has left. */
export function withRendition(
  sizes: StoredSizes,
  added: Rendition,
  freeBytes: number,
): Rendition[] {
  const kept = new Set([...sizes.renditions, added]);
  // With no original, the largest is what all others can be made from.
  const source = sizes.original ? undefined : sizes.renditions.at(-1);
  const oldestFirst = sizes.renditions
    .filter((rendition) => rendition !== source && (rendition.spare || !added.spare))
    .sort((a, b) => (a.addedAt ?? 0) - (b.addedAt ?? 0));

  const before = totalLength(sizes.renditions);
  const tooMany = (): boolean => {
    const bytes = totalLength([...kept]);
    const greedy = kept.size > FAIR_SHARE || bytes > Math.max(sizes.length, FAIR_SHARE_BYTES);
    return kept.size > MAX_RENDITIONS || (greedy && bytes - before > freeBytes);
  };
  for (const rendition of [...oldestFirst, added]) {
    if (kept.size > 1 && tooMany()) kept.delete(rendition);
  }
  return [...kept].sort((a, b) => area(a) - area(b));
}

export function totalLength(renditions: Rendition[]): number {
  return renditions.reduce((sum, { length }) => sum + length, 0);
}
