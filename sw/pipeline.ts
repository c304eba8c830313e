// What both doors, fetch events and client messages, lead to.
import { hasCode, isTransient, notCached } from '../common/errors.js';
import { corsError, DEFAULT_TIMEOUT_MS } from '../common/http.js';
import { within } from '../common/time.js';
import { type Standing, standingOf } from './freshness.js';
import { abandon } from './network/download.js';
import { type Downloaded, isJoinable, obtain, type Previous } from './network/downloads.js';
import type { Found, Hit } from './store/choose.js';
import { find } from './store/find.js';
import type { Trip } from './trip.js';

export type Answer = Hit | Downloaded;

/** How long a stored copy waits for a silent server. */
const ASK_FIRST_MS = 3000;
/** How much longer slow storage is given when the network is no alternative. */
const LAST_CHANCE_MS = 5000;

/** The whole trip. `undefined` means that it takes a download, which the ask ruled out. */
export async function serve(trip: Trip): Promise<Answer | undefined> {
  const found = await trip.store.soon(find(trip.store, trip));
  const hit = found?.hit;

  if (hit && trip.cache !== 'reload') {
    const standing = standingFor(trip, hit);
    if (standing !== 'fresh') trip.waitUntil(revalidate(trip, hit));
    return standing === 'ask-first' ? askFirst(trip, hit) : use(trip, hit);
  }
  if (trip.cache === 'only-if-cached') {
    const late = found ? found.standIn : await findLate(trip).catch(() => {});
    if (late) return use(trip, late);
    throw notCached(trip.request.url);
  }
  return trip.download || isJoinable(trip) ? download(trip, found) : undefined;
}

function standingFor({ cache, want }: Trip, { entry }: Hit): Standing {
  if (cache === 'only-if-cached' || want === 'stored') return 'fresh';
  const standing = standingOf(entry, Date.now());
  if (cache === 'revalidate')
    return standing === 'fresh' && entry.immutable ? 'fresh' : 'ask-first';
  return standing === 'stale' && want === 'news' ? 'ask-first' : standing;
}

function use(trip: Trip, hit: Hit): Hit {
  trip.waitUntil(trip.store.count(trip.want === 'bytes' ? 'hits' : undefined, hit.entry));
  return hit;
}

/** Never rejects: if the server cannot be reached, the stored copy stays. */
function revalidate(trip: Trip, { entry }: Hit): Promise<void> {
  const quiet: Trip = {
    ...trip,
    signal: undefined,
    onProgress: undefined,
    onStream: undefined,
    timeoutMs: DEFAULT_TIMEOUT_MS,
  };
  return obtain(quiet, { entry, revalidate: true }).then(abandon, () => {});
}

/** Waits a while for the revalidation. If it takes longer, its answer still reaches the store. */
async function askFirst(trip: Trip, hit: Hit): Promise<Answer> {
  const answer = await tryServer(trip, hit, { entry: hit.entry, revalidate: true });
  if (answer?.outcome.kind !== 'unchanged') return answer ?? use(trip, hit);
  return use(trip, { ...hit, entry: (await trip.store.soon(answer.saved))?.entry ?? hit.entry });
}

/** A download for which a stored copy can stand in. `undefined` means that it should. */
async function tryServer(
  trip: Trip,
  copy: Hit,
  previous: Previous,
): Promise<Downloaded | undefined> {
  // A use is noted by the entry's rank, which may have changed by the time that the server fails.
  trip.waitUntil(trip.store.count(undefined, copy.entry));
  const timeoutMs = Math.min(trip.timeoutMs, ASK_FIRST_MS);
  try {
    const answer = await obtain({ ...trip, timeoutMs, onStream: undefined }, previous);
    const error = answer.outcome.kind === 'unusable' && answer.outcome.error;
    // A page in place of an image is most likely a captive portal.
    if (!isTransient(error) && !hasCode(error, 'not-an-image')) return answer;
    abandon(answer);
  } catch {
    trip.signal?.throwIfAborted();
  }
  return undefined;
}

async function download(trip: Trip, found: Found | undefined): Promise<Answer> {
  const previous = { entry: found?.entry };
  if (trip.want === 'bytes') trip.waitUntil(trip.store.count('misses'));
  if (found?.standIn && trip.cache !== 'reload') {
    return (await tryServer(trip, found.standIn, previous)) ?? use(trip, found.standIn);
  }
  try {
    return await obtain(trip, previous);
  } catch (error) {
    if (!isTransient(error) || trip.cache === 'reload') throw error;
    // The caller can still show it, but only through an `<img>`.
    if (found?.opaque) throw corsError(trip.request.url);
    const late = !found && (await findLate(trip));
    if (late) return use(trip, late);
    throw error;
  }
}

function findLate(trip: Trip): Promise<Hit | undefined> {
  const finding = async (): Promise<Hit | undefined> => {
    const { partition = await trip.store.partition() } = trip.key;
    const found = await find(trip.store, { ...trip, key: { ...trip.key, partition } });
    return found.hit ?? found.standIn;
  };
  return within(LAST_CHANCE_MS, finding());
}
