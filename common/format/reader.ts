// Reading a number past the end of a file throws a `RangeError`.

/** An unsigned integer, big-endian. */
export function be(file: Uint8Array, at: number, width = 1): number {
  if (at + width > file.length) throw new RangeError();
  let value = 0;
  for (let i = 0; i < width; i++) value = value * 256 + (file[at + i] as number);
  return value;
}

/** An unsigned integer, little-endian. */
export function le(file: Uint8Array, at: number, width: number): number {
  let value = 0;
  for (let i = width; i--; ) value = value * 256 + be(file, at + i);
  return value;
}

/** For TIFF and EXIF, which name their byte order at `at`. */
export function byteOrder(file: Uint8Array, at: number): typeof le {
  return text(file, at, 2) === 'II' ? le : be;
}

/** As Latin-1. */
export function text(file: Uint8Array, at: number, length: number): string {
  return String.fromCharCode(...file.subarray(at, at + length));
}
