import { check } from '../../common/validate.js';
import type { ImageClient } from '../index.js';
import { CachedImage, defaults } from './element.js';
import type { CachedImageElement } from './types.js';

export type { CachedImageProps } from './jsx.js';
export type { CachedImageElement, CachedImageEventMap, CachedImageState } from './types.js';

declare global {
  interface HTMLElementTagNameMap {
    'cached-image': CachedImageElement;
  }
}

/**
 * Registers `<cached-image>`, with the client that elements use unless they are given their own.
 * Calling it again changes that client. On a server it does nothing.
 */
export function defineCachedImage(client: ImageClient): void {
  check('client', client, ['from createImageClient', () => typeof client?.peek === 'function']);
  defaults.client = client;
  if (globalThis.customElements && !customElements.get('cached-image')) {
    customElements.define('cached-image', CachedImage);
  }
}
