import type { Change } from '../../common/changes/change.js';
import { ImageCacheError } from '../../common/errors.js';
import type { Size } from '../../common/image/fit.js';
import { parseSrcset } from '../../common/image/srcset.js';
import { askAgain, freshUrl, OWN_UPDATE_MS, withoutFreshMarks } from '../control/image-elements.js';
import { resolveUrl } from '../link/request.js';
import { hasHeaders, keepsPicture } from './picture.js';
import type { Host, HostElement, Presenter } from './presenter.js';
import { urlsIn } from './urls.js';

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
  #ignoresUpdatesUntil = 0;
  /** What `#changeMark` gave when it last stopped listening. */
  #stoppedAt: string | undefined;

  constructor(
    private readonly host: Host,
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
    if (this.error) this.#reload();
  }

  stop(): void {
    if (this.#listening) this.#stoppedAt = this.#changeMark();
    this.#listening?.abort();
    this.#listening = undefined;
    this.host.view.concealAdopted(false);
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
    addEventListener('online', () => this.retry(), { signal });
    // It has no `currentSrc` until its answer begins.
    const urls = (): string[] => (image.currentSrc ? [image.currentSrc] : urlsIn(image));
    this.host.element.client.watch(
      { urls, elements: () => [image], onChanges: (changes) => this.#onChanges(changes) },
      signal,
    );

    // A lazy `<img>` that has given way to the error slot would never load a new source.
    const sources = new MutationObserver(() => this.host.setState('loading'));
    sources.observe(image, { attributeFilter: ['src', 'srcset'] });
    signal.addEventListener('abort', () => sources.disconnect());

    this.host.setState('loading');
    const hasMissedChange = this.#stoppedAt !== undefined && this.#stoppedAt !== this.#changeMark();
    if (hasMissedChange) this.#replace();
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
    const { view, setState, fire } = this.host;
    const message = 'The <img> inside could not be loaded. The browser does not say why.';
    const url = this.image.currentSrc;
    this.error = isLoaded ? undefined : new ImageCacheError('network', message, { url });
    this.#ignoresUpdatesUntil = Math.min(this.#ignoresUpdatesUntil, Date.now() + OWN_UPDATE_MS);
    view.concealAdopted(false);
    setState(isLoaded ? 'loaded' : 'error');
    fire(isLoaded ? 'load' : 'error', this.error);
  }

  #onChanges(changes: Change[]): void {
    // A 404 is no reason to ask again.
    const reasons = changes
      .map(({ reason }) => reason)
      .filter((reason) => !this.error || reason !== 'gone');
    if (!reasons.every(keepsPicture)) this.#replace();
    else if (
      reasons.some((reason) => reason !== 'update' || Date.now() >= this.#ignoresUpdatesUntil)
    ) {
      this.#ignoresUpdatesUntil = Infinity;
      this.#reload();
    }
  }

  /** It differs after every eviction, update and change of user. */
  #changeMark(): string {
    return this.host.element.client.freshUrl(document.URL);
  }

  /** An `<img>` keeps its old picture until the new one has come, and that may be another user's. */
  #replace(): void {
    this.host.view.concealAdopted(true);
    this.#reload();
  }

  #reload(): void {
    askAgain(this.image, (url) => freshUrl(this.host.element.client, url));
    this.error = undefined;
    this.host.setState('loading');
  }
}
