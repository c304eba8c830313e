// The edits that add to the store.

import { moment } from '../../common/clock.js';
import { area, isSameSize, type Size } from '../../common/image/fit.js';
import type { File } from '../../common/image/shrink.js';
import {
  inPinnedForm,
  isOnlyCopy,
  type Pin,
  pinnedRenditions,
  pinsOf,
  withPin,
} from '../policy/forms.js';
import { opaqueId, slotIn } from '../policy/keys.js';
import { type Rendition, totalLength, withRendition } from '../policy/renditions.js';
import type { Ledger } from './ledger.js';
import { fits, limitsOf } from './limits.js';
import { type Selected, selected } from './scan.js';
import type { Entry } from './schema.js';

/** Renditions with their bytes, and the size of their original. */
export interface Made {
  natural: Size;
  files: File[];
}

export interface Put {
  /** Its `original` says whether the bytes are wanted. Its pins may overrule that. */
  entry: Entry;
  /** Left out when the server only confirmed the stored bytes, and for an opaque response. */
  bytes?: ArrayBuffer;
  made?: Made;
  pin?: Pin;
  /** What the same request found before. Its id differs if the server changed `Vary`. */
  found?: Entry;
  /** The same user's opaque copy of the image goes, and leaves its pins to this one. */
  replacesOpaque?: boolean;
  /** Asked inside the transaction, so that no eviction can slip in between. */
  mayWrite(): boolean;
  /** For an opaque response, once its body is whole. It rejects if that is not to be kept. */
  inspect?(response: Response): Promise<Partial<Entry>>;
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

export interface Replacement extends Pick<Put, 'entry' | 'pin'> {
  bytes: ArrayBuffer;
}

/** To an entry that is there already, if it still has that version. */
export interface Addition extends Pick<Entry, 'id' | 'version'>, Pick<Put, 'made' | 'pin'> {}

export async function put(ledger: Ledger, what: Put): Promise<PutResult> {
  const { entry, bytes, made, pin, found, mayWrite } = what;
  const old = (await ledger.entry(entry.id)) ?? (found && (await ledger.entry(found.id)));
  const replacesOpaque = what.replacesOpaque && ledger.totals.opaqueEntries > 0;
  const opaque = replacesOpaque ? await ledger.entry(opaqueId(slotIn(entry.id))) : undefined;
  if (!mayWrite() || (old && isLater(old, entry))) return {};
  // Only a request that has found what the app has put, and reloads it, may replace that. If it is
  // pinned, the app must invalidate it first.
  if (old?.local && found?.version !== old.version) return {};
  if (old?.local && isOnlyCopy(old)) return add(ledger, { id: old.id, version: old.version, pin });

  const same = old?.id === entry.id && old.version === entry.version ? old : undefined;
  const wasPinned = !!old?.pins.length;
  // The server confirmed bytes that have gone since.
  if (!same && !bytes && !entry.opaque) return {};
  // An opaque response may be an error, which must not take a pinned image's place.
  if (entry.opaque && wasPinned && !pin) return {};

  const pins = [
    ...[old, opaque].flatMap((each) => (each ? pinsOf(each) : [])),
    ...(pin ? [pin] : []),
  ];
  const blank: Entry = {
    ...entry,
    doubtedUntil: Math.max(old?.doubtedUntil ?? 0, entry.doubtedUntil ?? 0) || undefined,
    original: same?.original ?? entry.opaque,
    renditions: same?.renditions ?? [],
    natural: same?.natural ?? entry.natural,
  };
  const listed = withFiles(pins.reduce(withPin, blank), made);
  const needsBytes = pins.length > 0 ? !pinnedRenditions(listed) : entry.original;
  const next = inPinnedForm({ ...listed, original: listed.original || (needsBytes && !!bytes) });

  const tooBig = !fits(ledger, next, old ? [old] : []);
  if (tooBig && (same || wasPinned)) return { tooBig };
  const replaced = old?.version === entry.version ? undefined : old?.version;
  if (old && !same) ledger.removeEntry(old);
  if (tooBig) return { replaced, tooBig };
  if (opaque) ledger.removeEntry(opaque);
  if (bytes && next.original && !same?.original) ledger.writeBody(bytes, entry.id);
  return { stored: write(ledger, next, same, made), replaced };
}

/**
 * Puts an image in the place of all that is selected, with their pins, or else changes nothing. Gives
 * the entries that went, or `undefined` if there is no room.
 */
export async function replace(
  ledger: Ledger,
  selection: Selected,
  { entry, bytes, pin }: Replacement,
): Promise<Entry[] | undefined> {
  const old: Entry[] = [];
  for await (const found of selected(ledger.entries, selection)) old.push(found.entry);
  const next = [...old.flatMap(pinsOf), ...(pin ? [pin] : [])].reduce(withPin, entry);
  if (!fits(ledger, next, old)) return undefined;
  for (const each of old) ledger.removeEntry(each);
  ledger.writeBody(bytes, entry.id);
  ledger.writeEntry(next);
  return old;
}

/** Adds a pin, renditions or both. Renditions that find no room are left out. */
export async function add(
  ledger: Ledger,
  { id, version, made, pin }: Addition,
): Promise<PutResult> {
  const old = await ledger.entry(id);
  if (old?.version !== version) return {};
  const pinned = pin ? withPin(old, pin) : old;
  const free = limitsOf(ledger).maxBytes - ledger.totals.bytes;
  const grown = pin?.box ? withFiles(pinned, made) : withRoomFor(pinned, made, free, !pin);
  if (grown === old) return { stored: old };

  // Without its original, an image never takes more room than that would.
  const isLight = grown.original || totalLength(grown.renditions) < grown.length;
  const next = (isLight ? [grown, pinned] : [pinned])
    .map(inPinnedForm)
    .find((entry) => fits(ledger, entry, [old]));
  return next ? { stored: write(ledger, next, old, made) } : { tooBig: true };
}

/** The latest request wins, however slow an earlier one is. A clock may have been set back. */
function isLater({ requestedAt = 0 }: Entry, other: Entry): boolean {
  return requestedAt > (other.requestedAt ?? Infinity) && requestedAt <= moment();
}

function renditionsIn(entry: Entry, made: Made | undefined, spare?: boolean): Rendition[] {
  return (made?.files ?? [])
    .filter(({ size }) => !entry.renditions.some((stored) => isSameSize(stored, size)))
    .map(({ size: { width, height }, bytes }) => {
      return { width, height, length: bytes.byteLength, addedAt: Date.now(), spare };
    });
}

function withFiles(entry: Entry, made: Made | undefined): Entry {
  const added = renditionsIn(entry, made);
  if (!made || added.length === 0) return entry;
  const renditions = [...entry.renditions, ...added].sort((a, b) => area(a) - area(b));
  return { ...entry, natural: made.natural, renditions };
}

/** A view adds nothing to what is pinned, and to pinned renditions nothing at all. */
function withRoomFor(entry: Entry, made: Made | undefined, free: number, isView: boolean): Entry {
  const isSpare = isView && entry.pins.length > 0;
  if (isSpare && !entry.original) return entry;
  let grown = entry;
  for (const added of renditionsIn(entry, made, isSpare || undefined)) {
    const left = free - totalLength(grown.renditions) + totalLength(entry.renditions);
    grown = { ...grown, natural: made?.natural, renditions: withRendition(grown, added, left) };
  }
  return grown;
}

function write(
  ledger: Ledger,
  entry: Entry,
  old: Entry | undefined,
  made: Made | undefined,
): Entry {
  for (const { size, bytes } of made?.files ?? []) {
    const isIn = (each?: Entry): boolean => !!each?.renditions.some((r) => isSameSize(r, size));
    if (isIn(entry) && !isIn(old)) ledger.writeBody(bytes, entry.id, size);
  }
  return ledger.writeEntry(entry, old);
}
