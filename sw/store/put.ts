// What adds to the store.
import { area, isSameSize } from '../../common/fit.js';
import type { RenditionArgs } from '../../common/messages.js';
import { readEntry, removeEntry, writeEntry } from './ledger.js';
import { fits } from './limits.js';
import { bodyKey, type Entry } from './schema.js';
import type { Store } from './store.js';

export interface Put {
  entry: Entry;
  /** Left out when the server only confirmed the stored bytes. */
  bytes?: ArrayBuffer;
  /** What the same request found before. Its id differs if the server changed `Vary`. */
  old?: Entry;
  /** Write only if that is still the stored version. */
  revalidate?: boolean;
  /** Asked inside the transaction, so that no eviction can slip in between. */
  mayWrite(): boolean;
}

export interface PutResult {
  stored?: Entry;
  /** The version that is gone now. */
  replaced?: string;
  /** The limits leave no room, whatever is evicted. */
  tooBig?: boolean;
}

export function put(
  store: Store,
  { entry, bytes, old: found, revalidate, mayWrite }: Put,
): Promise<PutResult> {
  return store.edit(async (ledger) => {
    const old =
      (await readEntry(ledger, entry.id)) ?? (found && (await readEntry(ledger, found.id)));
    if (!mayWrite() || (revalidate && found?.version !== old?.version)) return {};

    const oldPins = old?.pins ?? [];
    const pins = [...new Set([...oldPins, ...(bytes || entry.opaque ? entry.pins : [])])];
    if (old?.version === entry.version && old.id === entry.id) {
      const adds = !!bytes && entry.original && !old.original;
      const { renditions, natural } = old;
      const merged = { ...entry, pins, renditions, natural, original: old.original || adds };
      const grows = adds || pins.length > oldPins.length;
      if (grows && !fits(ledger, merged, old)) return { tooBig: true };
      if (adds) ledger.bodies.put(bytes, entry.id);
      return { stored: writeEntry(ledger, merged, old) };
    }

    // An opaque response may be an error page, which must not take a pinned image's place.
    if (entry.opaque && oldPins.length && !entry.pins.length) return {};
    // A pinned image must stay available even though its renditions go.
    const next = {
      ...entry,
      pins,
      original: entry.original || old?.original || oldPins.length > 0,
    };
    const tooBig = !fits(ledger, next, old);
    if (tooBig && oldPins.length) return { tooBig };
    const replaced = old?.version === entry.version ? undefined : old?.version;
    if (old) removeEntry(ledger, old);
    if (tooBig) return { replaced, tooBig };
    if (bytes && next.original) ledger.bodies.put(bytes, entry.id);
    return { stored: writeEntry(ledger, next), replaced };
  }, bytes?.byteLength);
}

export function addRendition(
  store: Store,
  { entryId, version, natural, size, bytes }: RenditionArgs,
): Promise<boolean> {
  return store.edit(async (ledger) => {
    const old = await readEntry(ledger, entryId);
    if (old?.version !== version) return false;
    if (old.renditions.some((stored) => isSameSize(stored, size))) return true;

    const added = { width: size.width, height: size.height, length: bytes.byteLength };
    const renditions = [...old.renditions, added].sort((a, b) => area(a) - area(b));
    const entry = { ...old, natural, renditions };
    if (!fits(ledger, entry, old)) return false;
    ledger.bodies.put(bytes, bodyKey(entryId, size));
    writeEntry(ledger, entry, old);
    return true;
  }, bytes.byteLength);
}
