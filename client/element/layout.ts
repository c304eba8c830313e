// What an element's attributes and its box ask for. It only reads the layout.
import type { LoadOptions } from '../index.js';
import type { Attributes } from './attributes.js';
import { type Candidate, pickSize, rankCandidates } from './srcset.js';
import type { View } from './view.js';

export type BoxOptions = Pick<LoadOptions, 'width' | 'height'>;

export interface Layout {
  /** Best first. */
  candidates: Candidate[];
  /** The size to decode for, in CSS pixels. */
  box: BoxOptions;
}

export function readLayout({ src, srcset, sizes }: Attributes, view: View): Layout {
  const { width, height } = view.box;
  const slotWidth = (): number => {
    const length = pickSize(sizes, (media) => matchMedia(media).matches);
    const measured = length ? view.measure(length) : 0;
    return measured || width || innerWidth;
  };
  const candidates = rankCandidates(src.trim(), srcset, devicePixelRatio, slotWidth);

  // An element with no size yet will take the image's, but seldom more than the viewport's.
  const hasSize = width > 0 || height > 0;
  const boxWidth = hasSize ? width : innerWidth;
  return { candidates, box: { width: boxWidth || undefined, height: height || undefined } };
}
