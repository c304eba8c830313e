// What adds to the store.
import { noRoom } from '../../common/errors.js';
import { area, isSameSize } from '../../common/fit.js';
import type { RenditionArgs } from '../../common/messages.js';
import { isQuotaError } from './database.js';
import { readEntry, removeEntry, writeEntry } from './ledger.js';
import { fits, freeQuota } from './limits.js';
import { sweepResponses, writeResponse } from './opaque.js';
import { bodyKey, type Entry } from './schema.js';
import type { Store } from './store.js';
import { storageError } from './writer.js';

export interface Put {
  entry: Entry;
  /** Left out when the server only confirmed the stored bytes. */
  bytes?: ArrayBuffer;
  /** What the same request found before. Its id differs if the server changed `Vary`. */
  supersedes?: Entry;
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
  { entry, bytes, supersedes, revalidate, mayWrite }: Put,
): Promise<PutResult> {
  return store.edit(async (ledger) => {
    const old =
      (await readEntry(ledger, entry.id)) ??
      (supersedes && (await readEntry(ledger, supersedes.id)));
    if (!mayWrite() || (revalidate && supersedes?.version !== old?.version)) return {};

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

/** With `sweep`, what a crash may have left in Cache Storage goes too. */
export async function putOpaque(
  store: Store,
  what: Put,
  response: Response,
  sweep: boolean,
): Promise<Entry | undefined> {
  if (sweep) sweepResponses(store).catch(() => {});
  try {
    return await writeResponse(store.config, what.entry, response, async () => {
      const { stored, tooBig } = await put(store, what);
      if (tooBig) throw noRoom('maxOpaqueEntries');
      return stored;
    });
  } catch (cause) {
    // The body is spent, so there is no second try, but the next one will find room.
    if (isQuotaError(cause)) await store.edit((ledger) => freeQuota(ledger, 0), 0);
    throw storageError(cause);
  }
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
