import type { Photo } from '../../albums.js';
import { client } from '../client.js';
import { formatCount } from '../format.js';
import { countFailed, type Kind, showGrid } from './grid.js';
import { formatTime, recordTiming, type Work } from './timings.js';

const DESCRIPTIONS: Record<Work, string> = {
  download: 'with downloading',
  resize: 'resized from stored originals',
  stored: 'all from the store',
};

/** The bytes that are stored of each photo, in all its sizes. */
function storedBytes(photos: Photo[]): Promise<number[]> {
  return Promise.all(
    photos.map(async ({ url }) => {
      const { href } = new URL(url, location.href);
      for await (const entry of client.entries({ prefix: href })) {
        if (entry.url === href) return entry.bytes;
      }
      return 0;
    }),
  );
}

function workDone(kind: Kind, before: number[], after: number[]): Work {
  if (kind === 'uncached' || before.includes(0)) return 'download';
  const hasGrown = after.some((bytes, i) => bytes !== before[i]);
  return kind !== 'originals' && hasGrown ? 'resize' : 'stored';
}

/** Shows and times the grid, and gives the result in words. Only a sound time is recorded. */
export async function measure(photos: Photo[], kind: Kind): Promise<string> {
  const hasWorker = (await client.ready) === 'worker';
  const before = await storedBytes(photos);
  const { partitionSignal } = client;
  let wasHidden = document.hidden;
  document.addEventListener('visibilitychange', () => {
    wasHidden = true;
  });

  const began = performance.now();
  const firstMs = (await showGrid(photos, kind)) - began;
  const ms = performance.now() - began;
  const failed = countFailed();

  const all = formatCount(photos.length, 'photo');
  if (partitionSignal.aborted) return 'Not timed: the user has changed.';
  if (failed > 0) return `Not timed: ${failed} of ${all} could not be shown.`;
  if (!hasWorker) return 'Not timed: with no service worker, these are all originals.';
  if (wasHidden) return 'Not timed: a hidden page is not painted.';
  const work = workDone(kind, before, await storedBytes(photos));
  recordTiming(photos, kind, work, ms);
  const result = `${all} in ${formatTime(ms)}, ${DESCRIPTIONS[work]}.`;
  if (work !== 'download') return result;
  recordTiming(photos, kind, 'first', firstMs);
  return `${result} The first came after ${formatTime(firstMs)}.`;
}
