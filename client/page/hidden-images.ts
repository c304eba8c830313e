// Loads through an `<img>` that is not shown, which reads a file's header and decodes no pixels.
import { SVG } from '../../common/format/svg.js';
import type { Size } from '../../common/image/fit.js';

/** CSS's default size, for an SVG that states none. */
const DEFAULT_SIZE: Size = { width: 300, height: 150 };

/** Settles when an `<img>` has loaded or failed, and gives which. */
export async function whenSettled(image: HTMLImageElement): Promise<boolean> {
  if (image.complete) return image.naturalWidth > 0;
  return new Promise((resolve) => {
    image.addEventListener('load', () => resolve(true), { once: true });
    image.addEventListener('error', () => resolve(false), { once: true });
  });
}

export function imageAt(src: string, { sizes = '', srcset = '' } = {}): Promise<HTMLImageElement> {
  return new Promise((resolve, reject) => {
    const image = new Image();
    const onload = (): void => resolve(image);
    Object.assign(image, { alt: '', onload, onerror: reject }, srcset && { sizes, srcset }, {
      src,
    });
  });
}

/** A `blob:` URL would let an SVG's script run in the app's origin, if it were opened in a tab. */
export async function urlFor(blob: Blob): Promise<string> {
  if (blob.type !== SVG) return URL.createObjectURL(blob);
  const reader = new FileReader();
  return new Promise((resolve, reject) => {
    reader.onload = () => resolve(String(reader.result));
    reader.onerror = () => reject(reader.error);
    reader.readAsDataURL(blob);
  });
}

export function sizeOf({ naturalWidth, naturalHeight }: HTMLImageElement): Size {
  return {
    width: naturalWidth || DEFAULT_SIZE.width,
    height: naturalHeight || DEFAULT_SIZE.height,
  };
}
