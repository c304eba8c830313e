import { encode, type Traits } from '../../common/image/encode.js';
import { isFileOf } from '../../common/image/files.js';
import { area, BYTES_PER_PIXEL, type Size } from '../../common/image/fit.js';
import { imageAt, sizeOf } from './probe.js';

/**
 * An image at one size. It begins as a bitmap, for a canvas, or as a file, for an `<img>`, and
 * makes the other form when that is first wanted.
 */
export class Pixels implements Size {
  readonly width: number;
  readonly height: number;
  /** What it takes when it is decoded. */
  readonly bytes: number;
  readonly #traits: Traits;
  #bitmap: ImageBitmap | undefined;
  /** While this element lives, the browser gives the file to any other `<img>` at once. */
  #file: HTMLImageElement | undefined;
  #encoding: Promise<string> | undefined;
  #isClosed = false;

  private constructor(size: Size, form: ImageBitmap | HTMLImageElement, traits: Traits) {
    this.width = size.width;
    this.height = size.height;
    this.#traits = traits;
    if (form instanceof ImageBitmap) this.#bitmap = form;
    else this.#file = form;
    this.bytes = area(this.#file ? sizeOf(this.#file) : size) * BYTES_PER_PIXEL;
  }

  static ofBitmap(bitmap: ImageBitmap, traits: Traits): Pixels {
    return new Pixels(bitmap, bitmap, traits);
  }

  /** The file may be a little larger than `size`. It rejects if an `<img>` cannot show it. */
  static async ofFile(file: Blob, size: Size, traits: Traits): Promise<Pixels> {
    return new Pixels(size, await open(file), traits);
  }

  get bitmap(): ImageBitmap {
    this.#bitmap ??= this.#draw();
    return this.#bitmap;
  }

  /** A `blob:` URL, if the file is there already. */
  get src(): string | undefined {
    return this.#file?.src;
  }

  async toSrc(): Promise<string> {
    if (this.src) return this.src;
    this.#encoding ??= this.#encode();
    return this.#encoding;
  }

  close(): void {
    this.#isClosed = true;
    this.#bitmap?.close();
    if (this.#file) URL.revokeObjectURL(this.#file.src);
    this.#file = undefined;
  }

  #draw(): ImageBitmap {
    const canvas = new OffscreenCanvas(this.width, this.height);
    const context = canvas.getContext('2d', { colorSpace: this.#traits.colorSpace });
    if (context && this.#file) {
      context.imageSmoothingQuality = 'high';
      context.drawImage(this.#file, 0, 0, this.width, this.height);
    }
    const bitmap = canvas.transferToImageBitmap();
    if (this.#isClosed) bitmap.close();
    return bitmap;
  }

  async #encode(): Promise<string> {
    checkPolicy();
    const blob = await encode(this.bitmap, this.#traits);
    if (!isFileOf(this, await blob.arrayBuffer()))
      throw new Error('The encoder has cropped the image.');
    const file = await open(blob);
    this.#file = file;
    if (this.#isClosed) this.close();
    return file.src;
  }
}

/** Once a Content Security Policy has refused one, the rest are not tried. Each would be reported. */
let areFilesForbidden = false;

function checkPolicy(): void {
  if (areFilesForbidden) throw new Error('The Content Security Policy forbids blob: images.');
}

async function open(file: Blob): Promise<HTMLImageElement> {
  checkPolicy();
  // A listener that is there already is not added again.
  addEventListener('securitypolicyviolation', noteViolation);
  const src = URL.createObjectURL(file);
  try {
    return await imageAt(src);
  } catch (cause) {
    URL.revokeObjectURL(src);
    throw new Error('An <img> cannot show this file.', { cause });
  }
}

function noteViolation(event: SecurityPolicyViolationEvent): void {
  const { effectiveDirective, blockedURI, disposition } = event;
  areFilesForbidden ||=
    effectiveDirective === 'img-src' && blockedURI.startsWith('blob') && disposition === 'enforce';
}
