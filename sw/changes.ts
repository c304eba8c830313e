// What a page can change for everyone: which images there are, and who is signed in.
import type { Change, Partition } from '../common/messages.js';
import { urlPrefix } from './keys.js';
import { forget } from './network/downloads.js';
import { removePartition, removeWhere } from './store/remove.js';
import { keyUrl, type Parts } from './trip.js';

export async function evict(parts: Parts, url: string): Promise<boolean> {
  const key = keyUrl(parts.config, url);
  const prefix = urlPrefix(key);
  const pending = parts.downloads.shared.isRunning(prefix);
  const removed = removeWhere(parts.store, prefix, () => true);
  return (await spread(parts, { type: 'evict', url, key }, removed, prefix)) || pending;
}

export function clear(parts: Parts, partition: Partition | undefined): Promise<boolean> {
  return spread(parts, { type: 'clear', partition }, removePartition(parts.store, partition));
}

export async function setPartition(parts: Parts, partition: Partition): Promise<boolean> {
  const { store } = parts;
  const before = store.soon(store.partition());
  const written = store.setPartition(partition);
  await written.catch(() => {});
  // Apps set it on every start, and that must not cost them their pixels.
  const differs = (await before) !== partition;
  await (differs ? spread(parts, { type: 'partition', partition }, written) : written);
  return differs;
}

/** Work in flight learns at once; pages learn when a reload could no longer get the old bytes. */
function spread<T>(parts: Parts, change: Change, written: Promise<T>, prefix = ''): Promise<T> {
  parts.history.add(change);
  forget(parts.downloads, prefix);
  return written.finally(() => parts.pages.tell({ change }));
}
