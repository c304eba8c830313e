// A change in the form that every release can read. A page that does not know a field drops more
// pixels than it need, which is safe.
import type { Change, Partition, Reason } from '../changes/change.js';

export type PackedChange =
  | { type: 'evict'; url: string; key: string }
  | { type: 'update' | 'gone'; url: string; key: string; oldVersion: string }
  | { type: 'partition'; partition: Partition }
  | {
      type: 'clear';
      partition?: Partition;
      pinned?: false;
      only?: Pick<Change, 'url' | 'urls' | 'prefix' | 'keys'>;
      /** Default: `evict` with `only`, and `clear` without. */
      reason?: Reason;
    };

export function packChange(change: Change): PackedChange {
  const { reason, partition, url, urls, prefix, keys, oldVersion = '' } = change;
  if (reason === 'partition') return { type: reason, partition: partition ?? null };
  if (reason === 'clear') return { type: reason, partition, pinned: change.pinned };
  if (url !== undefined) {
    const key = keys?.[0] ?? url;
    if (reason === 'evict') return { type: reason, url, key };
    if (reason === 'update' || reason === 'gone') return { type: reason, url, key, oldVersion };
  }
  const only = { url, urls: url === undefined ? urls : [url], prefix, keys };
  return { type: 'clear', partition, only, reason };
}

export function unpackChange(packed: PackedChange): Change {
  if (packed.type === 'partition') return { reason: packed.type, partition: packed.partition };
  if (packed.type === 'clear') {
    const { partition, pinned, only, reason = only ? 'evict' : 'clear' } = packed;
    return { reason, partition, pinned, ...only };
  }
  const { type, key, ...rest } = packed;
  return { ...rest, reason: type, keys: [key] };
}
