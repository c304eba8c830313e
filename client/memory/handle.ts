import type { Decoded } from '../decode/decode.js';
import type { Held, Memory, MemoryEntry } from './memory.js';

export type From = 'memory' | 'disk' | 'network';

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
  /** A `blob:` URL of these pixels, if they are a file already. It is valid until `release`. */
  readonly src: string | undefined;
  /** Gives `src`, and makes the file if need be. For an animation it is the first frame. */
  toSrc(): Promise<string>;
  /** The upright size of the image itself, whatever size was decoded. */
  readonly naturalWidth: number;
  readonly naturalHeight: number;
  /** The original's media type, going by its bytes. */
  readonly type: string;
  /** Whether there are more frames than this first one. */
  readonly animated: boolean;
  /** Local sources, such as a `Blob`, count as `'disk'`. */
  readonly from: From;
  /** The server forbids keeping the image, so any other load of it is a new request. */
  readonly noStore: boolean;
  /** It has neither a lifetime nor a validator, so the server may make it anew at each request. */
  readonly dynamic: boolean;
  /** The network failed, and this is another size or form of the image than was asked for. */
  readonly substitute: boolean;
  /** True once the image was evicted or has changed, or another user signed in. */
  readonly outdated: boolean;
  /** Calling it again does nothing. */
  release(): void;
};

/** Compilers fall back on the registered symbol where the engine has no `using`. */
const DISPOSE: typeof Symbol.dispose = Symbol.dispose ?? Symbol.for('Symbol.dispose');

/** Takes over one hold on the entry. */
export function handleFor<
  Value extends Decoded & Held & Pick<ImageHandle, 'noStore' | 'dynamic' | 'substitute'>,
>(memory: Memory<Value>, entry: MemoryEntry<Value>, from: From): ImageHandle {
  const { pixels, natural, type, animated, noStore, dynamic, substitute } = entry.value;
  let isHeld = true;
  const release = (): void => {
    if (isHeld) memory.release(entry);
    isHeld = false;
  };
  return {
    get bitmap() {
      return pixels.bitmap;
    },
    width: pixels.width,
    height: pixels.height,
    get src() {
      return pixels.src;
    },
    toSrc: () => pixels.toSrc(),
    naturalWidth: natural.width,
    naturalHeight: natural.height,
    type,
    animated,
    from,
    noStore,
    dynamic,
    substitute,
    get outdated() {
      return entry.outdated;
    },
    release,
    [DISPOSE]: release,
  };
}
