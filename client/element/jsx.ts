import type { ImageClient } from '../index.js';
import type { Attributes } from './attributes.js';
import type { CachedImageElement, CachedImageEventMap } from './types.js';

/** What JSX may pass to `<cached-image>`, besides what it passes to any element. */
export interface CachedImageProps extends Partial<Omit<Attributes, 'width' | 'height'>> {
  width?: number | string;
  height?: number | string;
  fetchpriority?: Attributes['fetchPriority'];
  headers?: HeadersInit;
  client?: ImageClient;
}

type Ref = CachedImageElement | null;

/** React listens to a custom element for exactly the name that follows `on`. */
export type ReactProps = CachedImageProps & {
  ref?: { current: Ref } | ((element: Ref) => void) | null;
} & {
  [Type in keyof CachedImageEventMap as `on${Type}`]?: (event: CachedImageEventMap[Type]) => void;
};

// It imports nothing from React, so that projects without React's types still compile.
declare module 'react' {
  namespace JSX {
    interface IntrinsicElements {
      'cached-image': Omit<this extends { span: infer Common } ? Common : unknown, 'ref'> &
        ReactProps;
    }
  }
}
