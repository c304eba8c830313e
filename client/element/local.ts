// Sources that no server gives: `blob:`, `data:`, and the schemes of app shells and extensions.

import { isHttp } from '../../common/http/url.js';
import { imageAt } from '../page/hidden-images.js';
import { resolveUrl } from '../urls.js';

export function isLocal(url: string): boolean {
  return !isHttp(resolveUrl(url) ?? 'http://');
}

/** Shows a local source through an `<img>`, for when the client cannot read it. */
export class LocalImages {
  readonly #images = new Map<string, Promise<HTMLImageElement>>();

  /** An app may revoke a `blob:` URL at any time after it has set it, so those are opened at once. */
  changeSources(urls: string[]): void {
    for (const url of this.#images.keys()) if (!urls.includes(url)) this.#images.delete(url);
    for (const url of urls) if (url.startsWith('blob:')) this.imageOf(url).catch(() => {});
  }

  imageOf(source: string): Promise<HTMLImageElement> {
    const url = resolveUrl(source) ?? source;
    const image = this.#images.get(url) ?? imageAt(url);
    this.#images.set(url, image);
    return image;
  }
}
