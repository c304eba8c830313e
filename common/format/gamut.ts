// Whether a file's colours can lie outside sRGB, by its ICC profile or by its ITU-T H.273 code.
import { Reader, unlessShort } from './reader.js';

const PROFILE = { colorSpace: 16, tagCount: 128, tags: 132 };
const TAG = { name: 0, start: 4, end: 12 };
const NAME_LENGTH = 4;
const XYZ = { x: 8 };
const FIXED_POINT_ONE = 2 ** 16;
/** The X of the red primary is 0.436 in sRGB, 0.515 in Display P3 and 0.610 in Adobe RGB. */
const MAX_SRGB_RED_X = 0.45;

/** BT.709 (which sRGB shares), unspecified, and the two forms of BT.601. */
const NARROW_PRIMARIES = new Set([1, 2, 5, 6]);

/** It goes by the primaries, since names mislead: "Display P3 Gamut with sRGB Transfer" is wide. */
export function isWideGamut({ bytes }: Reader): boolean {
  const profile = new Reader(bytes, 'big-endian');
  if (profile.text(PROFILE.colorSpace, NAME_LENGTH) === 'GRAY') return false;
  const redX = unlessShort(() => readRedX(profile));
  // Where the profile does not say, taking sRGB for a wider gamut costs only some rounding.
  return redX === undefined || redX > MAX_SRGB_RED_X;
}

export function isWidePrimaries(code: number): boolean {
  return !NARROW_PRIMARIES.has(code);
}

function readRedX(profile: Reader): number | undefined {
  const count = profile.uint32(PROFILE.tagCount);
  for (let i = 0; i < count; i++) {
    const tag = profile.part(PROFILE.tags + i * TAG.end, TAG.end);
    if (tag.text(TAG.name, NAME_LENGTH) === 'rXYZ') {
      return profile.uint32(tag.uint32(TAG.start) + XYZ.x) / FIXED_POINT_ONE;
    }
  }
  return undefined;
}
