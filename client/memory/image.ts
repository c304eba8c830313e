// What the memory tier holds.
import type { Picture } from '../../common/changes/change.js';
import type { Size } from '../../common/image/fit.js';
import type { ImageRequest } from '../../common/messages/protocol.js';
import type { ImageFile } from '../bytes/file.js';
import type { LoadCall } from '../context.js';

/** Local sources, such as a `Blob`, count as `'disk'`. */
export type From = 'memory' | 'disk' | 'network';

export interface Decoded<Pixels> {
  pixels: Pixels & Size & { close(): void };
  /** The upright size of the image itself. */
  natural: Size;
  animated?: boolean;
}

/** Makes one form of pixels of a file: a bitmap for a canvas, or a URL for an `<img>`. */
export interface Decoder<Pixels> {
  readonly name: string;
  decode(file: ImageFile, call: LoadCall): Promise<Decoded<Pixels>>;
}

export interface DecodedImage<Pixels = unknown> extends Decoded<Pixels>, Picture {
  /** What is known of its file, without the bytes. */
  readonly file: Omit<ImageFile, 'bytes' | 'isOutdated'>;
  readonly bytes: number;
  readonly request: ImageRequest;
  readonly decoder: string;
  /** When the worker was last asked about it, and so last heard that it is in use. */
  checkedAt: number;
}

/** One holder's share of an image, which stays valid until it is released. */
export interface Hold<Pixels> {
  readonly image: DecodedImage<Pixels>;
  readonly from: From;
  readonly outdated: boolean;
  /** Calling it again does nothing. */
  release(): void;
}
