import type { Box, Fit } from '../../common/image/fit.js';
import { FITS } from '../../common/image/sized-url.js';
import { aBoolean, aLength, aPositive, oneOf, type Rules } from '../../common/validate.js';
import type { RequestOptions } from '../control/options.js';

export interface LoadOptions extends RequestOptions {
  /** In CSS pixels. With one side given, the other follows the image's ratio. */
  width?: number;
  height?: number;
  /** Device pixels per CSS pixel. Default `devicePixelRatio`. */
  scale?: number;
  /** Default `'contain'`. */
  fit?: Fit;
  /** Allows a bitmap larger than the image. SVG always may be. */
  upscale?: boolean;
  /** Shrinks the bitmap until it takes no more than this. */
  maxDecodedBytes?: number;
  /**
   * Which of the handle's two forms you will use. Default `'bitmap'`. With `'src'`, a file that has
   * about the right size is left for your `<img>` to decode.
   */
  prefer?: 'bitmap' | 'src';
}

/** The options that say what pixels are wanted. */
export type SizeOptions = Omit<LoadOptions, keyof RequestOptions>;

export const sizeRules: Rules<SizeOptions> = {
  width: aLength,
  height: aLength,
  scale: aLength,
  fit: oneOf(...FITS),
  upscale: aBoolean,
  maxDecodedBytes: aPositive,
  prefer: oneOf('bitmap', 'src'),
};

/** The room that the options ask for, in device pixels. */
export function boxOf(options: SizeOptions): Box {
  const { scale = globalThis.devicePixelRatio ?? 1, fit = 'contain', upscale = false } = options;
  const inDevicePixels = (length: number | undefined): number | undefined =>
    length === undefined ? undefined : Math.max(1, Math.round(length * scale));
  return {
    width: inDevicePixels(options.width),
    height: inDevicePixels(options.height),
    fit,
    upscale,
    maxDecodedBytes: options.maxDecodedBytes,
  };
}
