import { ImageCacheError } from '../../common/errors.js';
import type { Size } from '../../common/image/fit.js';
import { parseSrcset } from '../../common/image/srcset.js';
import { reload, reloadIfOutdated, retryOnRecovery } from '../manage/reloads.js';
import { withoutFreshMarks } from '../page/image-elements.js';
import type { Watcher } from '../page/plain-images.js';
import { resolveUrl, urlsIn } from '../urls.js';
import { hasHeaders } from './picture.js';
import type { ElementHost, HostElement, Presenter } from './presenter.js';

/** The page's own `<img>` inside the element, unless the element's attributes ask for another. */
export function imageToAdopt(element: HostElement): HTMLImageElement | undefined {
  const image = element.querySelector<HTMLImageElement>(
    ':scope > img:not([slot]), :scope > picture:not([slot]) > img',
  );
  const { src, srcset } = element;
  if (!image || (!src && !srcset)) return image ?? undefined;
  const isSameSrc = !src || resolveUrl(src) === withoutFreshMarks(image.src);
  const isSameSet = !srcset || urlsOf(srcset) === urlsOf(withoutFreshMarks(image.srcset));
  return isSameSrc && isSameSet && !hasHeaders(element) ? image : undefined;
}

function urlsOf(srcset: string): string {
  return parseSrcset(srcset)
    .map(({ url }) => resolveUrl(url))
    .join();
}

/**
 * An `<img>` that the page put inside the element. The browser has it already, so it stays as the
 * picture, with its own layout. We report on it, and reload it when it is out of date.
 */
export class AdoptedImage implements Presenter {
  readonly image: HTMLImageElement;
  error: ImageCacheError | undefined;
  #listening: AbortController | undefined;
  /** What `#changeMark` gave when it last stopped listening. */
  #stoppedAt: string | undefined;

  constructor(
    private readonly host: ElementHost,
    image: HTMLImageElement,
  ) {
    this.image = image;
  }

  get currentSrc(): string {
    return this.image.currentSrc;
  }

  get natural(): Size {
    return { width: this.image.naturalWidth, height: this.image.naturalHeight };
  }

  read(): () => void {
    return () => {
      if (this.host.element.isConnected) this.#listening ??= this.#listen();
      else this.stop();
    };
  }

  original(): undefined {
    return undefined;
  }

  decode(): Promise<void> {
    return this.image.decode();
  }

  retry(): void {
    if (this.error) this.#reload(true);
  }

  stop(): void {
    if (this.#listening) this.#stoppedAt = this.#changeMark();
    this.#listening?.abort();
    this.#listening = undefined;
    this.host.setState('idle');
  }

  #listen(): AbortController {
    const { image } = this;
    const listening = new AbortController();
    const { signal } = listening;
    const settle = (isLoaded: boolean): void => {
      if (!signal.aborted) this.#settle(isLoaded);
    };
    image.addEventListener('load', () => settle(true), { signal });
    image.addEventListener('error', () => settle(false), { signal });
    // It has no `currentSrc` until its answer begins.
    const urls = (): string[] => (image.currentSrc ? [image.currentSrc] : urlsIn(image));
    const { client } = this.host.element;
    const onChanges: Watcher['onChanges'] = (changesTo) => {
      if (reloadIfOutdated(client.page, image, urls().flatMap(changesTo))) this.#noteLoading();
    };
    client.page.plainImages?.watch({ urls, elements: () => [image], onChanges }, signal);
    const retry = (): void => this.retry();
    retryOnRecovery(
      client,
      () => (this.error ? urls().map((url) => ({ url, retry })) : []),
      signal,
    );

    // A lazy `<img>` that has given way to the error slot would never load a new source.
    const sources = new MutationObserver(() => this.host.setState('loading'));
    sources.observe(image, { attributeFilter: ['src', 'srcset'] });
    signal.addEventListener('abort', () => sources.disconnect());

    this.host.setState('loading');
    const hasMissedChange = this.#stoppedAt !== undefined && this.#stoppedAt !== this.#changeMark();
    if (hasMissedChange) this.#reload(false);
    else if (image.complete && image.naturalWidth > 0) settle(true);
    else if (image.complete && image.currentSrc) {
      // It has failed, or is an SVG that states no size.
      image.decode().then(
        () => settle(true),
        () => settle(false),
      );
    }
    return listening;
  }

  #settle(isLoaded: boolean): void {
    const { setState, fire } = this.host;
    const message = 'The <img> inside could not be loaded. The browser does not say why.';
    const url = this.image.currentSrc;
    this.error = isLoaded ? undefined : new ImageCacheError('network', message, { url });
    setState(isLoaded ? 'loaded' : 'error');
    fire(isLoaded ? 'load' : 'error', this.error);
  }

  /** It differs after every eviction, update and change of user. */
  #changeMark(): string {
    return this.host.element.client.freshUrl(document.URL);
  }

  #reload(mayShowOld: boolean): void {
    reload(this.host.element.client.page, this.image, mayShowOld);
    this.#noteLoading();
  }

  #noteLoading(): void {
    this.error = undefined;
    this.host.setState('loading');
  }
}
