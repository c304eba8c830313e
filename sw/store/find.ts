// The reads.
import { isSameSize } from '../../common/image/fit.js';
import { maySubstitute } from '../policy/families.js';
import { parseId, slotIn, slotOf } from '../policy/keys.js';
import type { Waiting } from './batch.js';
import { choose, chooseRelative, type Found, type Hit, type Query } from './choose.js';
import type { Budget } from './ledger.js';
import { isIdle } from './limits.js';
import { bodyKey, type Entry, LAST_CHAR, startingWith, type Tables } from './schema.js';

/** Answers each query as soon as it can. */
export async function findAll(
  tables: Tables,
  budget: Budget,
  batch: Waiting<Query, Found>[],
): Promise<void> {
  const { variantsOf, hasFamilies } = await readNeighbours(
    tables.entries,
    batch.map(({ item }) => item.key.slot),
  );
  const inUse = (entries: Entry[]): Entry[] => entries.filter((entry) => !isIdle(entry, budget));

  const find = async (query: Query): Promise<Found> => {
    const found = choose(inUse(await variantsOf(query.key.slot)), query);
    const mayHaveRelatives = hasFamilies || query.key.family;
    if (!found.hit && !found.fallback && !query.intent.mustStore && mayHaveRelatives) {
      const relative = chooseRelative(inUse(await relativesOf(tables.entries, query)), query);
      // No server can make a size of what it has yet to be sent.
      if (relative?.entry.local && !relative.entry.family) found.hit = relative;
      else if (query.intent.needsBytes) found.fallback = relative;
    }
    const { hit } = found;
    if (hit && !hit.entry.opaque && query.servesAtOnce(hit)) hit.body = await bodyOf(tables, hit);
    return found;
  };
  await Promise.all(batch.map(({ item, resolve }) => find(item).then(resolve)));
}

interface Neighbours {
  variantsOf(slot: string): Entry[] | Promise<Entry[]>;
  /** Most sites have no sizes that a server makes, and there a miss needs no further read. */
  hasFamilies: boolean;
}

/**
 * A page's images tend to have neighbouring URLs, and then one short range holds all their
 * entries. That costs less than a request for each.
 */
export async function readNeighbours(
  entries: Tables['entries'],
  wanted: string[],
): Promise<Neighbours> {
  const slots = wanted.toSorted();
  const count = 2 * slots.length + 1;
  const [near, anyMember] = await Promise.all([
    entries.getAll(startingWith(slots[0] ?? '', slots.at(-1)), count),
    entries.index('source').getKey(startingWith('')),
  ]);
  const knownUpTo = near[count - 1]?.id ?? LAST_CHAR;
  const bySlot = new Map<string, Entry[]>();
  for (const entry of near) {
    const slot = slotIn(entry.id);
    bySlot.set(slot, [...(bySlot.get(slot) ?? []), entry]);
  }
  return {
    variantsOf: (slot) =>
      slot + LAST_CHAR < knownUpTo ? (bySlot.get(slot) ?? []) : entries.getAll(startingWith(slot)),
    hasFamilies: anyMember !== undefined,
  };
}

/** The same user's other sizes of an image, and the source that they were made from. */
export async function relativesOf(
  entries: Tables['entries'],
  { key, owner }: Pick<Query, 'key' | 'owner'>,
): Promise<Entry[]> {
  const url = key.family?.source ?? key.url;
  const [members, sources] = await Promise.all([
    entries.index('source').getAll(url),
    key.family ? entries.getAll(startingWith(slotOf(url, owner))) : [],
  ]);
  const isOwn = ({ id, partition, family }: Entry): boolean =>
    partition === owner.partition &&
    parseId(id).identity === owner.identity &&
    !!family &&
    maySubstitute(family, key, location.origin);
  return [...members.filter(isOwn), ...sources];
}

/** The bytes of a hit that an earlier transaction found. */
export async function currentBodyOf(
  tables: Tables,
  hit: Hit,
): Promise<ArrayBuffer | 'replaced' | 'lost'> {
  const { entry, rendition } = hit;
  const current = await tables.entries.get(entry.id);
  if (current?.version !== entry.version) return 'replaced';
  const listed = rendition
    ? current.renditions.some((stored) => isSameSize(stored, rendition))
    : current.original;
  return listed ? ((await bodyOf(tables, hit)) ?? 'lost') : 'replaced';
}

/** `undefined` if they are lost, which can happen since a large value is a file of its own. */
export async function bodyOf({ bodies }: Tables, hit: Hit): Promise<ArrayBuffer | undefined> {
  try {
    return await bodies.get(bodyKey(hit.entry.id, hit.rendition));
  } catch (error) {
    // It was another read that failed, and took the transaction with it.
    if ((error as Error).name === 'AbortError') throw error;
    return undefined;
  }
}
