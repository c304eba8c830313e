import type { ImageCacheError } from '../../common/errors.js';
import type { ImageClient, LoadOptions } from '../index.js';
import type { From } from '../memory/image.js';
import { AdoptedImage, imageToAdopt } from './adopted.js';
import { ReflectingElement } from './attributes.js';
import { LoadedImage } from './loaded.js';
import { Original } from './original.js';
import { Placement } from './placement.js';
import type { ElementHost, ElementState, Presenter } from './presenter.js';
import { View } from './view.js';

export type { ElementState };

/** From `defineCachedImage`. */
export const defaults: { client?: ImageClient } = {};

/** `<cached-image>`. It shows the `<img>` inside it if there is one, and otherwise loads its own. */
export class CachedImage extends ReflectingElement {
  readonly #view = new View(this, () => this.#choosePresenter());
  readonly #placement = new Placement(this, () => {
    // A framework may have changed our `src` first, and that of the `<img>` inside only since.
    this.#choosePresenter();
    return this.#presenter.read();
  });
  readonly #host: ElementHost = {
    element: this,
    view: this.#view,
    placement: this.#placement,
    requestOptions: () => this.#requestOptions(),
    setState: (state) => this.#setState(state),
    fire: (type, detail) => this.dispatchEvent(new CustomEvent(type, { detail })),
  };
  readonly #loaded = new LoadedImage(this.#host);
  readonly #original = new Original(this.#host, () => this.#presenter.original());
  #adopted: AdoptedImage | undefined;
  #client: ImageClient | undefined;
  #headers: HeadersInit | undefined;
  /** The client's `partitionChanges` when they were set. An earlier user's must store nothing. */
  #headersSetAt = 0;
  #state: ElementState = 'idle';

  /** Default: the one given to `defineCachedImage`. */
  get client(): ImageClient {
    return this.#client ?? (defaults.client as ImageClient);
  }

  set client(client: ImageClient | undefined) {
    if (client === this.#client) return;
    this.#client = client;
    this.#headersSetAt = this.client.partitionChanges;
    this.#presenter.stop();
    this.#placement.refresh();
  }

  /** Sent with the request, and part of the key. */
  get headers(): HeadersInit | undefined {
    return this.#headers;
  }

  set headers(headers: HeadersInit | undefined) {
    // Frameworks pass a new object on each render.
    const text = (init?: HeadersInit): string =>
      JSON.stringify(init instanceof Headers ? [...init] : init);
    const same = text(headers) === text(this.#headers);
    // With no partition, the token is all that tells one user from the next.
    const isSameUser =
      !!this.client.page.connection.user.partition &&
      this.#headersSetAt === this.client.partitionChanges;
    this.#headers = headers ?? undefined;
    this.#headersSetAt = this.client.partitionChanges;
    if (same) return;
    this.#choosePresenter();
    if (!this.#adopted) this.#loaded.restart(isSameUser ? 'preview' : undefined);
  }

  get state(): ElementState {
    return this.#state;
  }

  /** Why the last load failed. */
  get error(): ImageCacheError | undefined {
    return this.#presenter.error;
  }

  /** Where the picture came from. Unknown for a host without CORS, and for an `<img>` inside. */
  get from(): From | undefined {
    return this.#presenter.from;
  }

  get currentSrc(): string {
    return this.#presenter.currentSrc;
  }

  /** A URL that gives another `<img>` the picture as it is shown, for as long as it is. Or empty. */
  get pictureSrc(): string {
    return this.#adopted?.currentSrc ?? this.#view.pictureSrc;
  }

  get naturalWidth(): number {
    return this.#presenter.natural?.width ?? 0;
  }

  get naturalHeight(): number {
    return this.#presenter.natural?.height ?? 0;
  }

  /** As on `<img>`: settles when the picture is ready, even out of sight, or has failed. */
  async decode(): Promise<void> {
    // The source may yet change in this task.
    await Promise.resolve();
    this.#choosePresenter();
    return this.#presenter.decode();
  }

  /** Tries again if the last load failed, or gave a lesser `srcset` candidate. */
  retry(): void {
    this.#presenter.retry();
  }

  /** @internal */
  connectedCallback(): void {
    this.adoptProperties('client', 'headers');
    this.#setState(this.#state);
    this.#choosePresenter();
    this.#placement.moved();
    this.#original.moved();
  }

  /** @internal */
  disconnectedCallback(): void {
    this.#placement.moved();
    this.#original.moved();
  }

  /** @internal */
  adoptedCallback(): void {
    this.#view.restyle();
    this.#loaded.watchAnew();
  }

  /** @internal */
  attributeChangedCallback(name: string, old: string | null, value: string | null): void {
    if (old === value) return;
    if (name === 'alt') this.#view.setAlt(value);
    if (name.startsWith('src')) {
      this.#choosePresenter();
      if (!this.#adopted) this.#loaded.changeSource();
    }
    this.#loaded.updateGeometry();
    this.#placement.refresh();
  }

  get #presenter(): Presenter {
    return this.#adopted ?? this.#loaded;
  }

  /** At once, since a layout without the page's own `<img>` could move the page. */
  #choosePresenter(): void {
    const image = imageToAdopt(this);
    if (image === this.#adopted?.image) return;
    this.#presenter.stop();
    this.#loaded.decodes.fail();
    this.#adopted = image && new AdoptedImage(this.#host, image);
    this.#view.setAdopting(image !== undefined);
    this.#placement.refresh();
  }

  #requestOptions(): LoadOptions {
    const hasLastUsersHeaders =
      this.#headers !== undefined && this.#headersSetAt !== this.client.partitionChanges;
    return {
      headers: this.#headers,
      priority: this.fetchPriority,
      store: hasLastUsersHeaders ? { original: false, rendition: false } : undefined,
    };
  }

  #setState(state: ElementState): void {
    this.#state = state;
    this.setAttribute('state', state);
    this.#view.setState(state);
  }
}
