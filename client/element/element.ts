import { asImageCacheError, type ImageCacheError } from '../../common/errors.js';
import { type Size, scaled } from '../../common/fit.js';
import type { Progress } from '../../common/messages.js';
import { flagIfOversized } from '../control/debug.js';
import { absoluteUrl } from '../control/request.js';
import type { ImageClient, LoadOptions } from '../index.js';
import type { From } from '../memory/handle.js';
import { ReflectingElement } from './attributes.js';
import { type ChangeDetail, concerns } from './changes.js';
import { type BoxOptions, readLayout } from './layout.js';
import {
  isGoodCandidate,
  isSharpEnough,
  isStored,
  nativeImage,
  obtain,
  type Picture,
  type PictureOptions,
  pictureOf,
} from './picture.js';
import { Placement } from './placement.js';
import { isFlung } from './scroll.js';
import type { Candidate } from './srcset.js';
import { View } from './view.js';

export type State = 'idle' | 'loading' | 'loaded' | 'error';

/** Why a picture is only there until the next is ready. */
type OutgoingReason = 'replaced' | 'updated';

/** From `defineCachedImage`. */
export const defaults: { client?: ImageClient } = {};

/** `<cached-image>`. It holds pixels, listeners and a load only while it is *awake*: near the screen. */
export class CachedImageElement extends ReflectingElement {
  readonly #view = new View(this);
  readonly #placement = new Placement(this, () => this.#read());
  #client: ImageClient | undefined;
  #headers: HeadersInit | undefined;
  /** The client's `partitionChanges` then. What an earlier user's headers fetch is not stored. */
  #headersSetAt = 0;
  #state: State = 'idle';
  #awake: AbortController | undefined;
  /** Aborts all that is being done for the current picture. */
  #attempt = new AbortController();
  #busy = false;
  #picture: Picture | undefined;
  #outgoing: OutgoingReason | undefined;
  #error: ImageCacheError | undefined;
  /** These two outlast the pixels, so that scrolling back shifts nothing and finds them again. */
  #natural: Size | undefined;
  #decodedFor: BoxOptions | undefined;

  /** Default: the one given to `defineCachedImage`. */
  get client(): ImageClient {
    return this.#client ?? (defaults.client as ImageClient);
  }

  set client(client: ImageClient | undefined) {
    if (client === this.#client) return;
    this.#client = client;
    this.#headersSetAt = this.client.partitionChanges;
    this.#sleep();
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
    this.#headers = headers ?? undefined;
    this.#headersSetAt = this.client.partitionChanges;
    if (!same) this.#restart();
  }

  get state(): State {
    return this.#state;
  }

  /** Why the last load failed. */
  get error(): ImageCacheError | undefined {
    return this.#error;
  }

  /** Where the picture came from. Unknown for a host without CORS. */
  get from(): From | undefined {
    return this.#picture?.handle?.from;
  }

  get currentSrc(): string {
    return this.#picture ? absoluteUrl(this.#picture.url) : '';
  }

  get naturalWidth(): number {
    return this.#natural?.width ?? 0;
  }

  get naturalHeight(): number {
    return this.#natural?.height ?? 0;
  }

  /** Tries again if the last load failed, or gave a lesser `srcset` candidate. */
  retry(): void {
    if (this.#picture) this.#picture.standsIn = false;
    this.#error = undefined;
    this.#placement.refresh();
  }

  /** @internal */
  connectedCallback(): void {
    this.adoptProperties('client', 'headers');
    this.#setState(this.#state);
    this.#placement.moved();
  }

  /** @internal */
  disconnectedCallback(): void {
    this.#placement.moved();
  }

  /** @internal */
  attributeChangedCallback(name: string, old: string | null, value: string | null): void {
    if (old === value) return;
    if (name === 'alt') this.#view.setAlt(value);
    if (name.startsWith('src')) {
      if (!this.gapless) this.#natural = undefined;
      this.#restart(this.gapless ? 'replaced' : undefined);
    }
    this.#view.setGeometry(this.width, this.height, this.#natural);
    this.#placement.refresh();
  }

  /** Reads the layout, and gives the function that acts on it. */
  #read(): () => void {
    const hasSource = this.src !== '' || this.srcset !== '';
    const isWanted =
      this.isConnected && hasSource && (this.loading === 'eager' || this.#placement.inSight);
    if (!isWanted) return () => this.#sleep();

    const { candidates, box } = readLayout(this, this.#view);
    const [best, ...others] = candidates;
    const options = this.#loadOptions(box);
    return () => {
      try {
        if (best) this.#update(best, others, options);
        else this.#sleep();
      } catch (error) {
        this.#fail(error);
      }
    };
  }

  #loadOptions(box: BoxOptions): LoadOptions {
    const hasLastUsersHeaders =
      this.#headers !== undefined && this.#headersSetAt !== this.client.partitionChanges;
    return {
      ...box,
      fit: this.fit,
      headers: this.#headers,
      priority: this.fetchPriority,
      store: hasLastUsersHeaders ? { original: false, rendition: false } : undefined,
    };
  }

  /** Takes the one step that is due: nothing, a memory hit, waiting, or a load. */
  #update(best: Candidate, others: Candidate[], wanted: LoadOptions): void {
    this.#awake ??= this.#wake();
    if (this.#busy || this.#error) return;

    const picture = this.#outgoing ? undefined : this.#picture;
    if (picture && isGoodCandidate(picture, best, others) && isSharpEnough(picture, wanted)) {
      const decoded = picture.handle?.bitmap ?? picture.natural;
      if (this.debug || this.client.debug) flagIfOversized(this, picture.url, decoded);
      return;
    }

    // Asking the server again after an update could find yet another version, without end.
    const cache = this.#outgoing === 'updated' ? 'only-if-cached' : undefined;
    const options: PictureOptions = { ...wanted, cache, signal: this.#attempt.signal };
    if (this.#showFromMemory(best, options)) return;
    // Rather than nothing, the size that was shown before will do for now.
    if (!picture && this.#showFromMemory(best, { ...options, ...this.#decodedFor })) return;
    if (this.#mayStartLoading(best, options)) void this.#load(best, others, options, !picture);
  }

  #showFromMemory(candidate: Candidate, options: PictureOptions): boolean {
    const handle = this.client.peek(candidate.url, options);
    if (handle) this.#show(pictureOf(candidate, handle), options);
    return handle !== undefined;
  }

  /** Joining a load that is under way costs nothing. A new one waits for a fling to end. */
  #mayStartLoading({ url }: Candidate, options: LoadOptions): boolean {
    if (this.loading === 'eager' || this.client.isLoading(url, options)) return true;
    return this.#placement.near === true && !isFlung(this, this.#placement.refresh);
  }

  /** With `showsProgress` false, it quietly replaces a picture that is too small. */
  async #load(
    best: Candidate,
    others: Candidate[],
    options: PictureOptions,
    showsProgress: boolean,
  ): Promise<void> {
    const { client } = this;
    const { signal } = options;
    const onProgress = (progress: Progress): void => {
      this.#view.setProgress(progress);
      this.#fire('progress', progress);
    };
    this.#busy = true;
    if (showsProgress) this.#setState('loading');
    try {
      const staysOnDisk = options.cache !== undefined && (await isStored(client, best, options));
      const picture = await obtain(client, best, others, {
        ...options,
        cache: staysOnDisk ? options.cache : undefined,
        onProgress: showsProgress ? onProgress : undefined,
      });
      const isOvertaken = signal.aborted || picture.handle?.outdated;
      if (isOvertaken) picture.handle?.release();
      else this.#show(picture, options);
    } catch (error) {
      if (!signal.aborted) this.#fail(error);
    }
    if (!signal.aborted) this.#busy = false;
    this.#placement.refresh();
  }

  #show(picture: Picture, options: PictureOptions): void {
    const { handle, natural, density } = picture;
    const isNewPicture = this.#outgoing || picture.url !== this.#picture?.url;
    this.#setPicture(picture);
    this.#natural = scaled(natural, 1 / density);
    this.#decodedFor = { width: options.width, height: options.height };
    this.#view.setGeometry(this.width, this.height, this.#natural);
    this.#setState('loaded');
    this.#placement.refresh();

    const swap = (image: HTMLImageElement | undefined): void => {
      if (!image || this.#picture !== picture) return;
      picture.image = image;
      this.#view.show(image);
    };
    // If it fails, the first frame stays.
    if (handle) nativeImage(this.client, picture, options).then(swap, () => {});
    if (isNewPicture) this.#fire('load');
  }

  /** A picture that was merely too small stays. */
  #fail(thrown: unknown): void {
    this.#error = asImageCacheError(thrown);
    if (this.#picture && !this.#outgoing) return;
    this.#setPicture(undefined);
    this.#setState('error');
    this.#fire('error', this.#error);
  }

  #wake(): AbortController {
    const awake = new AbortController();
    const { signal } = awake;
    const onChange = ({ type, detail }: CustomEvent<ChangeDetail>): void => {
      // A load in flight finds out by itself, and a 404 is no reason to ask again.
      if (!this.#picture && (this.#busy || detail.reason === 'gone')) return;
      const isOutdated = this.#picture?.handle?.outdated ?? concerns(detail, this);
      if (isOutdated) this.#restart(type === 'update' ? 'updated' : undefined);
    };
    this.client.addEventListener('evict', onChange, { signal });
    this.client.addEventListener('update', onChange, { signal });
    addEventListener('online', () => this.retry(), { signal });
    this.#placement.watchSize(signal);
    return awake;
  }

  #sleep(): void {
    this.#awake?.abort();
    this.#awake = undefined;
    this.#stop();
  }

  #restart(outgoing?: OutgoingReason): void {
    this.#stop(outgoing);
    this.#placement.refresh();
  }

  /** Abandons the load, and the picture too unless it is to stay as the outgoing one. */
  #stop(outgoing?: OutgoingReason): void {
    if (this.#state === 'idle' && !this.#picture) return;
    this.#attempt.abort();
    this.#attempt = new AbortController();
    this.#busy = false;
    this.#error = undefined;
    if (outgoing) this.#outgoing = outgoing;
    else this.#setPicture(undefined);
    this.#setState('idle');
  }

  #setPicture(picture: Picture | undefined): void {
    const { handle, image } = picture ?? {};
    this.#view.show(image ?? handle?.bitmap, handle?.from === 'network');
    this.#picture?.handle?.release();
    this.#picture = picture;
    this.#outgoing = undefined;
  }

  #setState(state: State): void {
    this.#state = state;
    this.setAttribute('state', state);
    this.#view.setState(state);
  }

  #fire(type: string, detail?: unknown): void {
    this.dispatchEvent(new CustomEvent(type, { detail }));
  }
}
