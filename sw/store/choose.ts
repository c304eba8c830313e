// Which stored form of an image answers a request.
import { type Box, covers, coversAmply, fitSize, isSameSize } from '../../common/fit.js';
import { formOf } from '../keys.js';
import type { Trip } from '../trip.js';
import type { Entry, Rendition } from './schema.js';

export type Query = Pick<Trip, 'key' | 'want' | 'box' | 'request'>;

/** An entry that can answer a request. */
export interface Hit {
  entry: Entry;
  /** Set if this, not the original, is what answers. */
  rendition?: Rendition;
  /** Read only if the request wants bytes. */
  body?: ArrayBuffer | Response;
}

export interface Found {
  /** The entry for exactly this request, whether or not it has bytes that would do. */
  entry?: Entry;
  hit?: Hit;
  /** Another form of the same user's image, good enough when the network fails. */
  standIn?: Hit;
  opaque?: Entry;
}

function asHit(entry: Entry, box: Box | undefined): Hit | undefined {
  const { natural } = entry;
  // Enlarging needs all that the original has, and no more.
  const needed = box && natural && fitSize(natural, { ...box, upscale: false });
  const first = (test: typeof covers): Rendition | undefined =>
    needed && entry.renditions.find((size) => test(size, needed));
  const rendition =
    first(isSameSize) ?? first(coversAmply) ?? (entry.original ? undefined : first(covers));
  return rendition || entry.original ? { entry, rendition } : undefined;
}

/** Picks among the variants of one user's image. */
export function choose(variants: Entry[], { key, want, box, request }: Query): Found {
  const newest = variants.toSorted((a, b) => b.receivedAt - a.receivedAt);
  const entry = newest.find(({ id, vary }) => id.endsWith(`]${formOf(key, vary)}`));
  const opaque = newest.find((variant) => variant.opaque);
  const hit = entry && (want === 'news' ? { entry } : asHit(entry, box));
  if (hit) return { entry, hit, opaque };
  if (want === 'stored') {
    // Readable bytes are worth a try, unless an earlier prefetch has settled for less.
    const enough = opaque && (request.mode === 'no-cors' || opaque.pins.length > 0);
    return { entry, hit: enough ? { entry: opaque } : undefined, opaque };
  }

  const usable = newest.filter((variant) => !variant.opaque);
  if (opaque && request.mode === 'no-cors') usable.push(opaque);
  return { entry, standIn: usable.map((variant) => asHit(variant, box)).find(Boolean), opaque };
}
