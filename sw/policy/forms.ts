// In which form a pinned image is kept: whole, or as the renditions that its pins asked for.
import { type Box, fitSize, isSameSize } from '../../common/image/fit.js';
import { stepSize } from '../../common/image/rendition.js';
import { type Rendition, renditionFor, type StoredSizes, totalLength } from './renditions.js';

export interface Pin {
  name: string;
  /** Set if renditions for this box will do, with no original. */
  box?: Box | undefined;
}

export interface Pinned extends StoredSizes {
  pins: string[];
  /** What the pins asked for that want no original. */
  thumbnails?: Required<Pin>[];
  /** See `Copy.local`. */
  local?: boolean;
}

/**
 * Whether the app has `put` and pinned an image that no server has been seen to have. What is safe
 * for a copy of a server's image, such as dropping it to download it again, would lose this one.
 */
export function isOnlyCopy({ local, pins }: Pinned): boolean {
  return local !== undefined && pins.length > 0;
}

/** A set that has asked for both forms keeps the better one. */
export function withPin<Entry extends Pinned>(entry: Entry, { name, box }: Pin): Entry {
  const { pins, thumbnails = [] } = entry;
  const own = thumbnails.filter((pin) => pin.name === name);
  const isWhole = pins.includes(name) && own.length === 0;
  if (isWhole || own.some((pin) => JSON.stringify(pin.box) === JSON.stringify(box))) return entry;
  return {
    ...entry,
    pins: [...new Set([...pins, name])],
    thumbnails: box
      ? [...thumbnails, { name, box }]
      : thumbnails.filter((pin) => !own.includes(pin)),
  };
}

export function withoutPin<Entry extends Pinned>(entry: Entry, name: string): Entry {
  return {
    ...entry,
    pins: entry.pins.filter((other) => other !== name),
    thumbnails: entry.thumbnails?.filter((pin) => pin.name !== name),
  };
}

export function pinsOf({ pins, thumbnails = [] }: Pinned): Pin[] {
  const whole = pins.filter((name) => !thumbnails.some((pin) => pin.name === name));
  return [...whole.map((name) => ({ name })), ...thumbnails];
}

/** The boxes that an image is pinned for. `undefined` if it is pinned whole, or not at all. */
export function pinnedBoxes(entry: Pinned): Box[] | undefined {
  const boxes = isOnlyCopy(entry) ? [] : pinsOf(entry).map(({ box }) => box);
  return boxes.length > 0 && boxes.every((box) => box !== undefined) ? boxes : undefined;
}

/** The renditions that do all that the pins ask for, if some do and are lighter than the original. */
export function pinnedRenditions(entry: Pinned): Rendition[] | undefined {
  const { natural, renditions } = entry;
  const boxes = pinnedBoxes(entry);
  if (!boxes || !natural) return undefined;
  const needed = boxes.map((box) => renditionFor({ ...entry, original: false }, box));
  if (needed.includes(undefined)) return undefined;

  const steps = boxes.flatMap((box) => stepSize(natural, fitSize(natural, box), true) ?? []);
  const isStep = (size: Rendition): boolean => steps.some((step) => isSameSize(step, size));
  return [
    renditions.filter((each) => needed.includes(each) || isStep(each)),
    renditions.filter((each) => needed.includes(each)),
  ].find((some) => totalLength(some) < entry.length);
}

/** An image that is pinned as renditions alone has either those or its original, and never both. */
export function inPinnedForm<Entry extends Pinned>(entry: Entry): Entry {
  if (!entry.original || !pinnedBoxes(entry)) return entry;
  const renditions = pinnedRenditions(entry)?.map((each) => ({ ...each, spare: undefined }));
  if (renditions) return { ...entry, original: false, renditions };
  return { ...entry, renditions: entry.renditions.filter(({ spare }) => spare) };
}
