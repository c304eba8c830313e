// The store as a whole: how full it is, and how full it may be.
import { ImageCacheError } from '../../common/errors.js';
import type { DiskStats, Limits } from '../../common/messages.js';
import { writeSettings } from './ledger.js';
import { justLimits, limitsOf } from './limits.js';
import type { Store } from './store.js';

export async function stats(store: Store): Promise<DiskStats> {
  // The totals are read after the commit, when they include this batch's evictions.
  const ledger = await store.edit((open) => open, 0);
  const { tick: _tick, pinnedOpaqueEntries, ...totals } = ledger.totals;
  const pinnedEntries = totals.pinnedEntries + pinnedOpaqueEntries;
  return { ...totals, pinnedEntries, limits: limitsOf(ledger) };
}

export async function setLimits(store: Store, wanted: Partial<Limits>): Promise<void> {
  // Throwing inside would abort the other edits in the batch.
  const refusal = await store.edit((ledger) => {
    const limits = limitsOf(ledger);
    const { maxBytes = limits.maxBytes, maxEntries = limits.maxEntries } = wanted;
    const { pinnedBytes, pinnedEntries, pinnedOpaqueEntries } = ledger.totals;
    const off = !maxBytes || !maxEntries;
    return pinnedBytes > maxBytes || pinnedEntries > maxEntries || (off && pinnedOpaqueEntries)
      ? `The ${pinnedEntries + pinnedOpaqueEntries} pinned images (${pinnedBytes} bytes) would not fit. Unpin some first.`
      : writeSettings(ledger, { limits: { maxBytes, maxEntries, over: justLimits(store.config) } });
  });
  if (refusal) throw new ImageCacheError('quota', refusal);
}
