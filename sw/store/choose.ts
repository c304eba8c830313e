// Which stored form of an image answers a query.
import type { Box } from '../../common/image/fit.js';
import { byFit } from '../policy/families.js';
import type { Purpose } from '../policy/intent.js';
import { formOf, type Key } from '../policy/keys.js';
import type { Owner } from '../policy/owner.js';
import { type Rendition, renditionFor } from '../policy/renditions.js';
import type { Entry } from './schema.js';

export interface Query {
  key: Key;
  owner: Owner;
  intent: Purpose;
  /** A rendition that is sharp enough for this box will do. */
  box?: Box;
  /** If nothing is sharp enough for the box, a blurrier rendition may stand in. */
  acceptsBlurry: boolean;
  acceptsOpaque: boolean;
  /** A client's download is looked up twice: before it joins the queue, and when its turn comes. */
  stage?: 'before-queue' | 'after-queue';
  /** Whether a hit will be served as it is, so that its bytes should be read along with it. */
  servesAtOnce(hit: Hit): boolean;
}

/** An entry that can answer a query. */
export interface Hit {
  entry: Entry;
  /** Set if this, not the original, is what answers. */
  rendition?: Rendition;
  /** Absent until it has been read. */
  body?: ArrayBuffer | Response;
}

export interface Found {
  /** The entry for exactly this query, whether or not it has bytes that would do. */
  entry?: Entry;
  hit?: Hit;
  /** Another form or size of the same user's image, good enough when the network fails. */
  fallback?: Hit;
  opaque?: Entry;
}

/** Picks among the variants of one user's image. */
export function choose(variants: Entry[], query: Query): Found {
  const { key, intent, box } = query;
  const newest = variants.toSorted((a, b) => b.receivedAt - a.receivedAt);
  const entry =
    newest.find(({ local, sent }) => local || sent) ??
    newest.find(({ id, vary }) => id.endsWith(`]${formOf(key, vary)}`));
  const opaque = newest.find((variant) => variant.opaque);
  const hit = entry && (intent.name === 'revalidate' ? { entry } : asHit(entry, box));
  if (hit) return { entry, hit, opaque };

  // Nobody could check an opaque copy, so a prefetch settles for it only if the network fails.
  const fallback = intent.mustStore ? opaque && { entry: opaque } : firstFallback(newest, query);
  return { entry, fallback, opaque };
}

/** Picks among the other sizes that a server has made of one user's image. */
export function chooseRelative(family: Entry[], query: Query): Hit | undefined {
  return firstFallback(byFit(family, query.key.family?.width), query);
}

/** An opaque copy comes last, as it may be an error page. */
function firstFallback(entries: Entry[], query: Query): Hit | undefined {
  const readable = entries.filter((entry) => !entry.opaque);
  const sharp = readable.map((entry) => asHit(entry, query.box)).find(Boolean);
  if (sharp) return sharp;

  const shrunk = query.acceptsBlurry && readable.find(({ renditions }) => renditions.length > 0);
  if (shrunk) return { entry: shrunk, rendition: shrunk.renditions.at(-1) };
  const opaque = query.acceptsOpaque && entries.find((entry) => entry.opaque);
  return opaque ? { entry: opaque } : undefined;
}

function asHit(entry: Entry, box: Box | undefined): Hit | undefined {
  const rendition = renditionFor(entry, box);
  return rendition || entry.original ? { entry, rendition } : undefined;
}
