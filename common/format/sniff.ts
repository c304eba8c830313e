import { text } from './reader.js';
import { sniffSvg } from './svg.js';
import { bmp, boxes, gif, ico, jpeg, png, tiff, unchecked, type Walk, webp } from './walks.js';

export interface Format {
  type: string;
  /** False if the bytes end before the image does. */
  complete: boolean;
}

/** Matched against the first bytes, read as Latin-1. */
const SIGNATURES: [subtype: string, signature: RegExp, walk: Walk][] = [
  ['jpeg', /^\xff\xd8\xff/, jpeg],
  ['png', /^\x89PNG\r\n/, png],
  ['gif', /^GIF8[79]a/, gif],
  ['webp', /^RIFF.{4}WEBPVP8/s, webp],
  ['avif', /^.{4}ftyp(.{4})*avi[fs]/s, boxes],
  ['heic', /^.{4}ftyp(he[iv][cxms]|m[is]f1)/s, boxes],
  ['jxl', /^\0\0\0\fJXL /, boxes],
  ['jxl', /^\xff\n/, unchecked],
  ['bmp', /^BM.{13}\0\0\0/s, bmp],
  ['x-icon', /^\0\0[\cA\cB]\0[^\0]\0/, ico],
  ['tiff', /^(II\*\0|MM\0\*)/, tiff],
];

/** Judges bytes by themselves, as `Content-Type` is often wrong. `undefined`: not an image. */
export function sniff(
  file: Uint8Array,
  visit?: (subtype: string, at: number) => void,
): Format | undefined {
  const start = text(file, 0, 48);
  const known = SIGNATURES.find(([, signature]) => signature.test(start));
  if (!known) return sniffSvg(file);

  const [subtype, , walk] = known;
  let complete = false;
  try {
    complete = walk(file, (at) => visit?.(subtype, at));
  } catch (error) {
    if (!(error instanceof RangeError)) throw error;
  }
  return { type: `image/${subtype}`, complete };
}
