import { notAnImage } from '../errors.js';
import { parseBmp, parseIco } from './bmp.js';
import { parseHeif, parseJxlContainer, parseJxlStream } from './boxes.js';
import { parseGif } from './gif.js';
import { type Facts, type Header, isTruncated } from './header.js';
import { JPEG, parseJpeg } from './jpeg.js';
import { parsePng } from './png.js';
import { Reader, unlessShort } from './reader.js';
import { sniffSvg } from './svg.js';
import { parseTiff } from './tiff.js';
import { parseWebp } from './webp.js';

interface BinaryFormat {
  type: string;
  /** Matched against the first bytes, read as Latin-1. */
  signature: RegExp;
  /** Follows the file's structure, and throws `EndOfData` if that needs more than there is. */
  parse(bytes: Uint8Array): Facts;
}

/** Enough for the brands that an AVIF file lists. */
const SIGNATURE_LENGTH = 48;

const FORMATS: readonly BinaryFormat[] = [
  { type: JPEG, signature: /^\xff\xd8\xff/, parse: parseJpeg },
  { type: 'image/png', signature: /^\x89PNG\r\n/, parse: parsePng },
  { type: 'image/gif', signature: /^GIF8[79]a/, parse: parseGif },
  { type: 'image/webp', signature: /^RIFF.{4}WEBPVP8/s, parse: parseWebp },
  { type: 'image/avif', signature: /^.{4}ftyp(.{4})*avi[fs]/s, parse: parseHeif },
  { type: 'image/heic', signature: /^.{4}ftyp(he[iv][cxms]|m[is]f1)/s, parse: parseHeif },
  { type: 'image/jxl', signature: /^\0\0\0\fJXL /, parse: parseJxlContainer },
  { type: 'image/jxl', signature: /^\xff\n/, parse: parseJxlStream },
  { type: 'image/bmp', signature: /^BM.{13}\0\0\0/s, parse: parseBmp },
  { type: 'image/x-icon', signature: /^\0\0[\cA\cB]\0[^\0]\0/, parse: parseIco },
  { type: 'image/tiff', signature: /^(II[*+]\0|MM\0[*+])/, parse: parseTiff },
];

/** A missing end marker is no fault here: a download with none was judged when it came. */
export function wholeHeader(bytes: ArrayBuffer, url: string): Header {
  const header = sniff(new Uint8Array(bytes));
  if (!header || isTruncated(header)) throw notAnImage(url);
  return header;
}

/**
 * Tells what bytes are by themselves, since `Content-Type` is often wrong. It gives `undefined` if
 * they are no image. It never throws, and its time is linear in their length at worst.
 */
export function sniff(bytes: Uint8Array): Header | undefined {
  const start = new Reader(bytes).text(0, SIGNATURE_LENGTH);
  const format = FORMATS.find(({ signature }) => signature.test(start));
  if (!format) return sniffSvg(bytes);
  const facts = unlessShort(() => format.parse(bytes));
  return { ...facts, type: format.type, complete: facts !== undefined && !facts.missingEnd };
}
