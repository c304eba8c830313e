// How the element and its two ways to show a picture know each other.
import type { ImageCacheError } from '../../common/errors.js';
import type { Size } from '../../common/image/fit.js';
import type { ImageClient, LoadOptions } from '../index.js';
import type { From } from '../memory/image.js';
import type { Attributes } from './attributes.js';
import type { Placement } from './placement.js';
import type { View } from './view.js';

export type ElementState = 'idle' | 'loading' | 'loaded' | 'error';

export type HostElement = HTMLElement &
  Attributes & {
    readonly client: ImageClient;
    readonly headers?: HeadersInit;
    readonly state: ElementState;
  };

export interface ElementHost {
  element: HostElement;
  view: View;
  placement: Placement;
  /** The options of a load, apart from its size. */
  requestOptions(): LoadOptions;
  setState(state: ElementState): void;
  fire(type: string, detail?: unknown): void;
}

export interface OriginalSource {
  url: string;
  /** Asking for it again may give another picture, or count as a view. */
  dynamic: boolean;
}

export interface Presenter {
  readonly error: ImageCacheError | undefined;
  readonly from?: From;
  readonly currentSrc: string;
  /** In CSS pixels. */
  readonly natural: Size | undefined;
  /** Reads the layout, and gives the function that acts on it. */
  read(): () => void;
  /** What to print, drag or save in place of the picture. `undefined` if that will do itself. */
  original(): OriginalSource | undefined;
  decode(): Promise<void>;
  retry(): void;
  /** Lets go of all that it holds, until the next `read`. */
  stop(): void;
}
