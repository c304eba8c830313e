// The edits that add to the store.
import { isSameSize } from '../../common/image/fit.js';
import type { RenditionArgs } from '../../common/messages/protocol.js';
import { withRendition } from '../policy/renditions.js';
import type { Ledger } from './ledger.js';
import { fits, limitsOf } from './limits.js';
import type { Entry } from './schema.js';

export interface Put {
  entry: Entry;
  /** Left out when the server only confirmed the stored bytes, and for an opaque response. */
  bytes?: ArrayBuffer;
  /** What the same request found before. Its id differs if the server changed `Vary`. */
  found?: Entry;
  /** Asked inside the transaction, so that no eviction can slip in between. */
  mayWrite(): boolean;
  /** See `BatchHints`. */
  canWait?: boolean;
}

export interface PutResult {
  stored?: Entry;
  /** The version that is gone now. */
  replaced?: string;
  /** The limits leave no room, whatever is evicted. */
  tooBig?: boolean;
}

export async function put(ledger: Ledger, what: Put): Promise<PutResult> {
  const { entry, bytes, found, mayWrite } = what;
  const old = (await ledger.entry(entry.id)) ?? (found && (await ledger.entry(found.id)));
  if (!mayWrite()) return {};
  if (old?.id === entry.id && old.version === entry.version) return renew(ledger, old, what);
  // The server confirmed bytes that have gone since.
  if (!bytes && !entry.opaque) return {};
  return replace(ledger, old, what);
}

/** The same bytes again: their renditions stay, and only the headers, pins and original can be new. */
function renew(ledger: Ledger, old: Entry, { entry, bytes }: Put): PutResult {
  const original = entry.original && !old.original ? bytes : undefined;
  const renewed = {
    ...inherit(entry, old),
    renditions: old.renditions,
    natural: old.natural,
    original: old.original || !!original,
  };
  const grows = original || renewed.pins.length > old.pins.length;
  if (grows && !fits(ledger, renewed, old)) return { tooBig: true };
  if (original) ledger.writeBody(original, entry.id);
  return { stored: ledger.writeEntry(renewed, old) };
}

function replace(ledger: Ledger, old: Entry | undefined, { entry, bytes }: Put): PutResult {
  const wasPinned = !!old?.pins.length;
  // An opaque response may be an error page, which must not take a pinned image's place.
  if (entry.opaque && wasPinned && entry.pins.length === 0) return {};

  // A pinned image must stay available even though its renditions go.
  const next = { ...inherit(entry, old), original: entry.original || old?.original || wasPinned };
  const tooBig = !fits(ledger, next, old);
  if (tooBig && wasPinned) return { tooBig };

  const replaced = old?.version === entry.version ? undefined : old?.version;
  if (old) ledger.removeEntry(old);
  if (tooBig) return { replaced, tooBig };
  if (bytes && next.original) ledger.writeBody(bytes, entry.id);
  return { stored: ledger.writeEntry(next), replaced };
}

/** Pins and doubts concern the URL, and outlast any one response. */
function inherit(entry: Entry, old: Entry | undefined): Entry {
  if (!old) return entry;
  const pins = [...new Set([...old.pins, ...entry.pins])];
  const doubtedUntil = Math.max(old.doubtedUntil ?? 0, entry.doubtedUntil ?? 0) || undefined;
  return { ...entry, pins, doubtedUntil };
}

/** Gives whether the entry has that size now. */
export async function addRendition(ledger: Ledger, rendition: RenditionArgs): Promise<boolean> {
  const { entryId, version, natural, size, bytes } = rendition;
  const old = await ledger.entries.get(entryId);
  if (old?.version !== version) return false;
  if (old.renditions.some((stored) => isSameSize(stored, size))) return true;

  const { width, height } = size;
  const added = { width, height, length: bytes.byteLength, addedAt: Date.now() };
  const renditions = withRendition(old, added, limitsOf(ledger).maxBytes - ledger.totals.bytes);
  const entry = { ...old, natural, renditions };
  if (!renditions.includes(added) || !fits(ledger, entry, old)) return false;

  for (const stored of old.renditions) {
    if (!renditions.includes(stored)) ledger.removeBody(entryId, stored);
  }
  ledger.writeBody(bytes, entryId, size);
  ledger.writeEntry(entry, old);
  return true;
}

/** See `Entry.doubtedUntil`. */
export async function doubt(ledger: Ledger, ids: IDBKeyRange, until: number): Promise<void> {
  for (const entry of await ledger.entries.getAll(ids)) {
    if (until > (entry.doubtedUntil ?? 0))
      ledger.amendEntry({ ...entry, doubtedUntil: until }, entry);
  }
}
