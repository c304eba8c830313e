import { type Change, isFromServer } from '../../common/changes/change.js';
import { asImageCacheError, type ImageCacheError, isTransient } from '../../common/errors.js';
import { SVG } from '../../common/format/svg.js';
import { type Size, scaled } from '../../common/image/fit.js';
import type { Progress } from '../../common/messages/protocol.js';
import type { LoadOptions } from '../index.js';
import { flagIfOversized } from '../manage/debug.js';
import { keepsPicture, retryOnRecovery } from '../manage/reloads.js';
import type { From } from '../memory/image.js';
import { absoluteUrl, urlsIn } from '../urls.js';
import { Decodes } from './decodes.js';
import { type BoxOptions, readLayout } from './layout.js';
import { LocalImages } from './local.js';
import { isStored, obtain, peek, peekPreview, preview } from './obtain.js';
import {
  isGoodCandidate,
  isSharpEnough,
  type PictureOptions,
  plainUrlOf,
  type ShownPicture,
} from './picture.js';
import type { ElementHost, OriginalSource, Presenter } from './presenter.js';
import { isFlung } from './scroll.js';
import type { ParsedSrcset } from './srcset.js';

/** Why a picture is only there until the next is ready. */
type OutgoingReason = 'replaced' | 'updated' | 'preview';

/** A stored size comes sooner than this. Looking for a preview as well would only slow it down. */
const PREVIEW_AFTER_MS = 400;

/**
 * The picture that the element loads for its box. It holds pixels, listeners and a load only while
 * it is *awake*: near the screen. Every change ends in a `refresh`, and `#update` then takes the
 * one step that is due. It starts none while a load is under way (`#busy`) or has failed (`error`),
 * and a picture that is `#outgoing` still shows but counts as none.
 */
export class LoadedImage implements Presenter {
  error: ImageCacheError | undefined;
  /** These two outlast the pixels, so that scrolling back shifts nothing and finds them again. */
  natural: Size | undefined;
  #decodedFor: BoxOptions | undefined;
  readonly decodes = new Decodes();
  readonly #local = new LocalImages();
  #awake: AbortController | undefined;
  /** Aborts all that is being done for the current picture. */
  #attempt = new AbortController();
  #busy = false;
  #picture: ShownPicture | undefined;
  #outgoing: OutgoingReason | undefined;

  constructor(private readonly host: ElementHost) {}

  get from(): From | undefined {
    return this.#picture?.hold?.from;
  }

  get currentSrc(): string {
    const picture = this.#picture;
    return picture ? absoluteUrl(picture.sources ? picture.image.currentSrc : picture.url) : '';
  }

  read(): () => void {
    const { element, view, placement } = this.host;
    const hasSource = element.src !== '' || element.srcset !== '';
    const isInUse = (): boolean =>
      element.isConnected && (element.loading === 'eager' || placement.inSight);
    const isWanted = this.decodes.areWaiting || (hasSource && isInUse());
    if (!isWanted) return () => this.stop();

    const { candidates, box, style } = readLayout(element);
    return () => {
      try {
        view.setStyle(style);
        if (candidates instanceof Promise) void candidates.then(placement.refresh);
        else if (candidates) this.#update(candidates, { ...this.host.requestOptions(), ...box });
        else {
          this.stop();
          this.decodes.fail();
        }
      } catch (error) {
        this.#fail(error);
      }
    };
  }

  original(): OriginalSource | undefined {
    const { element } = this.host;
    if (element.state === 'error') return undefined;
    // An element that has never been near the screen has yet to have its candidate chosen.
    const { candidates } = readLayout(element);
    const last = urlsIn(element).at(-1);
    const unchosen = last ? { url: last, density: 1 } : undefined;
    const shown = this.#picture ?? (Array.isArray(candidates) ? candidates[0] : unchosen);
    const url = shown && plainUrlOf(shown, this.host.requestOptions());
    return url ? { url, dynamic: this.#picture?.hold?.image.file.dynamic ?? false } : undefined;
  }

  decode(): Promise<void> {
    const { element, placement } = this.host;
    const decoded = this.decodes.add();
    if (element.state === 'loaded') this.decodes.succeed();
    else if (element.state === 'error' && this.error) this.decodes.fail();
    else placement.refresh();
    return decoded;
  }

  retry(): void {
    if (this.#picture) this.#picture.standsIn = false;
    if (this.#picture?.hold?.image.file.substitute) this.#outgoing ??= 'preview';
    this.error = undefined;
    this.host.placement.refresh();
  }

  stop(): void {
    this.#awake?.abort();
    this.#awake = undefined;
    this.#abandon();
  }

  /** For an element that has moved to another window. */
  watchAnew(): void {
    this.#awake?.abort();
    this.#awake = undefined;
  }

  restart(outgoing?: OutgoingReason): void {
    this.#abandon(outgoing);
    this.host.placement.refresh();
  }

  changeSource(): void {
    const { gapless } = this.host.element;
    this.decodes.fail();
    this.#local.changeSources(urlsIn(this.host.element));
    if (!gapless) this.natural = undefined;
    this.restart(gapless ? 'replaced' : undefined);
  }

  updateGeometry(): void {
    const { element, view } = this.host;
    view.setGeometry(element.width, element.height, this.natural);
  }

  /** Takes the one step that is due: nothing, a memory hit, waiting, or a load. */
  #update(candidates: ParsedSrcset, wanted: LoadOptions): void {
    const { element } = this.host;
    const { client } = element;
    this.#awake ??= this.#wake();
    if (this.#busy || this.error) return;

    const picture = this.#outgoing ? undefined : this.#picture;
    if (picture && isGoodCandidate(picture, candidates) && isSharpEnough(picture, wanted)) {
      const { pixels = picture.natural, file } = picture.hold?.image ?? {};
      const isChecked = (element.debug || client.debug) && file?.type !== SVG;
      if (isChecked) flagIfOversized(element, picture.url, pixels);
      if (picture.sources) picture.image.sizes = candidates[0].sources?.sizes ?? '';
      return;
    }

    // Asking the server again after an update could find yet another version, without end.
    const cache = this.#outgoing === 'updated' ? 'only-if-cached' : undefined;
    const signal = this.#attempt.signal;
    const options: PictureOptions = { ...wanted, cache, signal };
    const [best] = candidates;
    // Rather than nothing, the size that was shown before will do for now.
    for (const each of picture ? [options] : [options, { ...options, ...this.#decodedFor }]) {
      const hit = peek(client, best, each);
      if (!hit) continue;
      this.#show(hit, each);
      return;
    }

    if (!this.#picture) this.#showPreview(peekPreview(client, candidates, options));
    if (this.#mayStartLoading()) void this.#load(candidates, options, !picture);
  }

  /** It waits for a fling to end. */
  #mayStartLoading(): boolean {
    const { element, placement } = this.host;
    if (element.loading === 'eager' || this.decodes.areWaiting) return true;
    return placement.near === true && !isFlung(element, placement.refresh);
  }

  /** With `isFirst` false, it quietly replaces a picture that is too small. */
  async #load(candidates: ParsedSrcset, options: PictureOptions, isFirst: boolean): Promise<void> {
    const { element, view, placement, fire, setState } = this.host;
    const { client } = element;
    const { signal } = options;
    const onProgress = (progress: Progress): void => {
      view.setProgress(progress);
      fire('progress', progress);
    };
    this.#busy = true;
    if (isFirst) setState('loading');
    const slow = setTimeout(() => this.#previewFromDisk(candidates, options), PREVIEW_AFTER_MS);
    try {
      const staysOnDisk = options.cache && (await isStored(client, candidates[0], options));
      const picture = await obtain(
        element,
        candidates,
        {
          ...options,
          cache: staysOnDisk ? options.cache : undefined,
          onProgress: isFirst ? onProgress : undefined,
        },
        this.#local,
      );
      const isOvertaken = signal.aborted || picture.hold?.outdated;
      if (isOvertaken) picture.hold?.release();
      else this.#show(picture, options);
    } catch (error) {
      if (isTransient(error)) await this.#previewFromDisk(candidates, options);
      if (!signal.aborted) this.#fail(error);
    }
    clearTimeout(slow);
    if (!signal.aborted) this.#busy = false;
    placement.refresh();
  }

  async #previewFromDisk(candidates: ParsedSrcset, options: PictureOptions): Promise<void> {
    const isWanted = (): boolean => this.#busy && !this.#picture && !options.signal.aborted;
    if (!isWanted()) return;
    const picture = await preview(this.host.element, candidates, options);
    if (isWanted() && !picture?.hold?.outdated) this.#showPreview(picture);
    else picture?.hold?.release();
  }

  #showPreview(picture: ShownPicture | undefined): void {
    if (!picture) return;
    this.#setPicture(picture);
    this.#outgoing = 'preview';
  }

  #show(picture: ShownPicture, options: PictureOptions): void {
    const { placement, fire, setState } = this.host;
    const isNewPicture = this.#outgoing || picture.url !== this.#picture?.url;
    this.#setPicture(picture);
    this.#decodedFor = { width: options.width, height: options.height, scale: options.scale };
    setState('loaded');
    placement.refresh();
    this.decodes.succeed();
    if (isNewPicture) fire('load');
  }

  /** A picture that was merely too small stays, and so does a preview while the network is down. */
  #fail(thrown: unknown): void {
    const { fire, setState } = this.host;
    this.error = asImageCacheError(thrown);
    if (this.#outgoing === 'preview' && isTransient(this.error)) {
      this.#outgoing = undefined;
      setState('loaded');
      fire('load');
    }
    if (this.#picture && !this.#outgoing) {
      this.decodes.succeed();
      return;
    }
    this.#setPicture(undefined);
    this.decodes.fail();
    setState('error');
    fire('error', this.error);
  }

  #wake(): AbortController {
    const { element, placement } = this.host;
    const awake = new AbortController();
    const { signal } = awake;
    const urls = (): string[] => [...urlsIn(element), ...(this.#picture ? [this.currentSrc] : [])];
    const { client } = element;
    const onChanges = (changesTo: (url: string) => Change[]): void =>
      this.#reloadIfOutdated(urls().flatMap(changesTo));
    client.page.plainImages?.watch({ urls, elements: () => [element], onChanges }, signal);
    const again = { headers: element.headers, retry: () => this.retry() };
    const standsIn = (): unknown =>
      this.#picture?.standsIn || this.#picture?.hold?.image.file.substitute;
    const failed = (): string[] => (this.error || standsIn() ? urlsIn(element) : []);
    retryOnRecovery(client, () => failed().map((url) => ({ url, ...again })), signal);
    placement.watchSize(signal);
    return awake;
  }

  #reloadIfOutdated(all: Change[]): void {
    // A load in flight is what has caused the update, and a 404 is no reason to ask again.
    const isNews = (change: Change): boolean =>
      !!this.#picture || (this.#busy ? !isFromServer(change) : change.reason !== 'gone');
    const reasons = all.filter(isNews).map(({ reason }) => reason);
    // Pixels know their own version and user. A picture that is an `<img>` alone does not.
    const isOutdated = this.#picture?.hold?.outdated ?? reasons.length > 0;
    if (!isOutdated) return;
    const stays = !!this.#picture && reasons.length > 0 && reasons.every(keepsPicture);
    this.restart(stays ? (reasons.includes('invalidate') ? 'replaced' : 'updated') : undefined);
  }

  /** Gives up the load, and the picture too unless it is to stay as the outgoing one. */
  #abandon(outgoing?: OutgoingReason): void {
    if (this.host.element.state === 'idle' && !this.#picture) return;
    this.#attempt.abort();
    this.#attempt = new AbortController();
    this.#busy = false;
    this.error = undefined;
    if (outgoing) this.#outgoing = outgoing;
    else this.#setPicture(undefined);
    this.host.setState('idle');
  }

  #setPicture(picture: ShownPicture | undefined): void {
    const { view } = this.host;
    if (picture) {
      this.natural = scaled(picture.natural, 1 / picture.density);
      this.updateGeometry();
    }
    view.show(picture?.image, picture?.hold?.from === 'network');
    this.#picture?.hold?.release();
    this.#picture = picture;
    this.#outgoing = undefined;
  }
}
