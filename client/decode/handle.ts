import type { From, Hold } from '../memory/image.js';

/** `Symbol.dispose`, for projects whose TypeScript `lib` knows it. */
type MaybeDisposable = SymbolConstructor extends { readonly dispose: infer Key extends symbol }
  ? Record<Key, () => void>
  : unknown;

/** A hold on decoded pixels. Release the handle; never close or transfer its bitmap. */
export type ImageHandle = MaybeDisposable & {
  /** Drawable until `release`, even if the image is evicted meanwhile. */
  readonly bitmap: ImageBitmap;
  /** The size of `bitmap`. */
  readonly width: number;
  readonly height: number;
  /** The upright size of the image itself, whatever size was decoded. */
  readonly naturalWidth: number;
  readonly naturalHeight: number;
  /** The original's media type, going by its bytes. */
  readonly type: string;
  /** Whether there are more frames than this first one. */
  readonly animated: boolean;
  readonly from: From;
  /** The server forbids keeping the image, so any other load of it is a new request. */
  readonly noStore: boolean;
  /** The network failed, and this is another size or form of the image than was asked for. */
  readonly substitute: boolean;
  /** True once the image was evicted or has changed, or another user signed in. */
  readonly outdated: boolean;
  /** Calling it again does nothing. */
  release(): void;
};

/** Compilers fall back on the registered symbol where the engine has no `using`. */
const DISPOSE: typeof Symbol.dispose = Symbol.dispose ?? Symbol.for('Symbol.dispose');

export function handleFor(hold: Hold<ImageBitmap>): ImageHandle {
  const { image, from, release } = hold;
  const { pixels: bitmap, natural, animated = false, file } = image;
  return {
    bitmap,
    width: bitmap.width,
    height: bitmap.height,
    naturalWidth: natural.width,
    naturalHeight: natural.height,
    type: file.type,
    animated,
    from,
    noStore: !!file.noStore,
    substitute: !!file.substitute,
    get outdated() {
      return hold.outdated;
    },
    release,
    [DISPOSE]: release,
  };
}
