// One download for everyone who wants the same bytes, in whichever tab.
import { hasCode } from '../../common/errors.js';
import { type Job, SharedWork } from '../../common/shared-work.js';
import { watchdog } from '../../common/time.js';
import { progressOf, type Transfer } from '../../common/transfer.js';
import { formOf, slotOf, varyOf } from '../keys.js';
import { type Saved, save, saveAlso } from '../save.js';
import type { Entry } from '../store/schema.js';
import type { Trip } from '../trip.js';
import { abandon, download, type Outcome } from './download.js';
import type { Remnants } from './remnants.js';

export interface Downloaded {
  outcome: Outcome;
  /** Settles when the store has done what the outcome calls for. Never rejects. */
  saved: Promise<Saved>;
}

/** The stored entry that a download supersedes, and whether a 304 would let us serve it. */
export interface Previous {
  entry?: Entry;
  revalidate?: boolean;
}

/** Both are by `shareKey`. */
export interface Downloads {
  shared: SharedWork<Downloaded, Transfer, Trip>;
  remnants: Remnants;
}

/** A download that is silent for this long goes on, but later requests make their own. */
const STUCK_MS = 10_000;

export function createDownloads(): Downloads {
  return {
    // A body can be read only once, so each subscriber gets a branch of it.
    shared: new SharedWork<Downloaded, Transfer, Trip>({
      share: ({ outcome, saved }) => ({
        saved,
        outcome:
          'response' in outcome ? { ...outcome, response: outcome.response.clone() } : outcome,
      }),
      release: abandon,
    }),
    remnants: new Map(),
  };
}

export function isJoinable(trip: Trip): boolean {
  return trip.downloads.shared.running.has(shareKey(trip, {}));
}

/** Later requests will not get bytes that were asked for before now. */
export function forget({ shared, remnants }: Downloads, prefix: string): void {
  for (const map of [shared.running, remnants]) {
    for (const key of map.keys()) if (key.startsWith(prefix)) map.delete(key);
  }
}

/**
 * Requests that differ only in preferences or mode nearly always get the same answer, so they
 * share. One that turns out to need its own then asks again.
 */
export async function obtain(trip: Trip, previous: Previous, apart = ''): Promise<Downloaded> {
  const { shared } = trip.downloads;
  const key = shareKey(trip, previous) + apart;
  const starter = shared.running.get(key)?.starter ?? trip;
  const silence = watchdog(trip.timeoutMs, trip.request.url, trip.signal);
  let streamed = false;
  const onProgress = (transfer: Transfer): void => {
    if (transfer.done) silence.stop();
    else silence.heard();
    if (!suits(trip, starter, transfer.head)) return;
    streamed = true;
    const progress = progressOf(transfer);
    if (progress) trip.onProgress?.(progress);
    trip.onStream?.(transfer);
  };

  try {
    const work = (job: Job<Transfer>): Promise<Downloaded> => run(trip, previous, key, job);
    const result = await shared.join(key, { signal: silence.signal, onProgress }, work, trip);
    const { outcome } = result;
    if (starter === trip) return result;
    if (suits(trip, starter, 'head' in outcome ? outcome.head : outcome.response)) {
      const saved = saveAlso(trip, previous, outcome, result.saved);
      trip.waitUntil(saved);
      return { outcome, saved };
    }
    abandon(result);
  } catch (error) {
    // Or a retry would join the same stuck connection.
    if (hasCode(error, 'timeout')) shared.running.delete(key);
    const sameMode = starter.request.mode === trip.request.mode;
    if (streamed || sameMode || !hasCode(error, 'cors', 'network')) throw error;
  } finally {
    silence.stop();
  }
  return obtain(trip, previous, JSON.stringify([trip.request.mode, trip.key.preferences]));
}

/** The work that subscribers share. */
async function run(
  trip: Trip,
  previous: Previous,
  key: string,
  job: Job<Transfer>,
): Promise<Downloaded> {
  const { running } = trip.downloads.shared;
  const stuck = watchdog(STUCK_MS, trip.request.url);
  let transfer: Transfer | undefined;
  const onProgress = (latest: Transfer): void => {
    stuck.heard();
    transfer = latest;
    job.onProgress(latest);
  };

  stuck.signal.onabort = () => running.get(key)?.starter === trip && running.delete(key);
  try {
    const stored = previous.revalidate ? previous.entry : undefined;
    const outcome = await download(trip, { ...job, onProgress }, key, stored);
    const saved = save(trip, previous, outcome);
    trip.waitUntil(saved);
    if (transfer && outcome.kind === 'image') job.onProgress({ ...transfer, done: true });
    // It stays joinable until the store can answer in its place.
    if (outcome.kind !== 'opaque') await trip.store.soon(saved);
    return { outcome, saved };
  } finally {
    stuck.stop();
  }
}

function shareKey({ key }: Trip, { entry, revalidate }: Previous): string {
  return `${slotOf(key)}${key.cookies}${revalidate ? entry?.version : ''}`;
}

function suits(trip: Trip, starter: Trip, head: Response): boolean {
  if (head.type === 'opaque') return trip.request.mode === 'no-cors';
  const vary = varyOf(head.headers);
  return formOf(trip.key, vary) === formOf(starter.key, vary);
}
