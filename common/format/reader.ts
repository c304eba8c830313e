/** Thrown on reading past the end, so that a parser need not check each read. */
export class EndOfData extends Error {}

/** Reads unsigned integers and text at offsets into a file, or into a part of one. */
export class Reader {
  readonly bytes: Uint8Array;
  readonly #isLittleEndian: boolean;

  constructor(bytes: Uint8Array, byteOrder: 'big-endian' | 'little-endian' = 'big-endian') {
    this.bytes = bytes;
    this.#isLittleEndian = byteOrder === 'little-endian';
  }

  get length(): number {
    return this.bytes.length;
  }

  /** Throws unless there are at least so many bytes. */
  require(length: number): void {
    if (length > this.bytes.length) throw new EndOfData();
  }

  uint8(at: number): number {
    const byte = this.bytes[at];
    if (byte === undefined) throw new EndOfData();
    return byte;
  }

  uint16(at: number): number {
    return this.uint(at, 2);
  }

  uint32(at: number): number {
    return this.uint(at, 4);
  }

  /** An integer that is `width` bytes wide. */
  uint(at: number, width: number): number {
    let value = 0;
    for (let i = 0; i < width; i++) {
      value = value * 256 + this.uint8(at + (this.#isLittleEndian ? width - 1 - i : i));
    }
    return value;
  }

  /** As Latin-1. It is shorter than `length` if the data ends first. */
  text(at: number, length: number): string {
    let text = '';
    const end = Math.min(at + length, this.bytes.length);
    for (let i = at; i < end; i++) text += String.fromCharCode(this.uint8(i));
    return text;
  }

  /** A reader that cannot leave this part. It copies nothing. */
  part(at: number, length = Math.max(0, this.bytes.length - at)): Reader {
    this.require(at + length);
    const byteOrder = this.#isLittleEndian ? 'little-endian' : 'big-endian';
    return new Reader(this.bytes.subarray(at, at + length), byteOrder);
  }
}

/** Gives `undefined` if `read` runs out of data. */
export function unlessShort<T>(read: () => T): T | undefined {
  try {
    return read();
  } catch (error) {
    if (error instanceof EndOfData) return undefined;
    throw error;
  }
}
