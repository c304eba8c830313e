// The element's form of pixels: a URL of the file, which an `<img>` decodes by itself.
import { notAnImage } from '../../common/errors.js';
import { SVG } from '../../common/format/svg.js';
import { area } from '../../common/image/fit.js';
import { blobOf, checkPixels, decodeError } from '../bytes/file.js';
import type { Decoder } from '../memory/image.js';
import { imageAt, sizeOf, urlFor } from '../page/hidden-images.js';
import { freshUrl } from '../page/image-elements.js';

export interface ImageUrl {
  /** While this lives, the browser gives its `src` to any other `<img>` at once. */
  image: HTMLImageElement;
}

/** `src` may name a part of an SVG file, as in `sprite.svg#view`. */
export function decoderFor(src: string): Decoder<ImageUrl> {
  const [fragment = ''] = /#.*/s.exec(src) ?? [];
  return {
    name: `img${fragment}`,
    async decode(file, call) {
      const { client, request } = call;
      const isSvg = file.type === SVG;
      const url = await urlFor(blobOf(file));
      const close = (): void => URL.revokeObjectURL(url);
      try {
        const image = await imageAt(isSvg ? url + fragment : url).catch((error) => {
          if (file.natural) throw notAnImage(request.url);
          // A Content Security Policy may forbid `data:`.
          if (!isSvg || request.headers.length > 0) throw error;
          return imageAt(freshUrl(client.page, request.url + fragment));
        });
        const size = sizeOf(image);
        const natural = file.natural ?? size;
        if (!isSvg) checkPixels(area(natural), call);
        return { pixels: { ...size, image, close }, natural };
      } catch (error) {
        close();
        throw decodeError(error, file.type, request.url);
      }
    },
  };
}
