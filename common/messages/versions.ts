// After a deploy, pages and workers of two versions meet, perhaps for days. A sign-out and an
// eviction must work between any two, so the messages that they take are frozen: the envelope, the
// calls listed here, and the reports that tell of a change and ask for its acknowledgement. Nothing
// in them may be renamed or take another meaning.
// All other messages need the same version on both sides.
import { type Change, isFromServer, type Partition } from '../changes/change.js';
import { ImageCacheError } from '../errors.js';

/** The package's version. */
export const VERSION = '0.5.0';

/** `lost` has a stopped worker's calls repeated, and `done` acknowledges a notice. */
export const FROZEN_CALLS = [
  'hello',
  'lost',
  'done',
  'evict',
  'evictMany',
  'clear',
  'clearUnpinned',
  'setPartition',
] as const;

export type FrozenOp = (typeof FROZEN_CALLS)[number];

export function isFrozen(op: string): op is FrozenOp {
  return FROZEN_CALLS.includes(op as FrozenOp);
}

export function isFrozenReport(report: object): boolean {
  return ['id', 'change', 'recall', 'task', 'keepAlive'].some((field) => field in report);
}

export function versionMismatch(): ImageCacheError {
  const message =
    'The page and its service worker have two versions of offline-image-cache. Reload the page once the worker is updated.';
  return new ImageCacheError('invalid', message);
}

/** Tells of a change. Another version reads only that the user has changed, or that images have gone. */
export interface Notice {
  type: 'partition' | 'clear' | 'update';
  partition?: Partition;
  /** Always empty: not every image has gone, and no pin need have. */
  only?: object;
  /** What the same version reads. */
  detail?: { release: string; change: Change };
}

export function noticeOf(change: Change): Notice {
  const detail = { release: VERSION, change };
  if (change.reason === 'partition')
    return { type: 'partition', partition: change.partition, detail };
  return { type: isFromServer(change) ? 'update' : 'clear', only: {}, detail };
}

/** From another version, it means "drop everything". */
export function changeIn({ type, partition, detail }: Notice): Change | undefined {
  if (detail?.release === VERSION) return detail.change;
  if (type === 'partition') return { reason: type, partition };
  // Some images are new at each request, so a page that reloaded all of its own would never end.
  return type === 'update' ? undefined : { reason: 'evict' };
}
