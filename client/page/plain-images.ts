import { forEachConcurrently } from '../../common/async/concurrently.js';
import { within } from '../../common/async/time.js';
import { type Change, concerns } from '../../common/changes/change.js';
import { withoutFragment } from '../../common/http/url.js';
import { FLUSH_ACCEPT, type Revocation } from '../../common/messages/protocol.js';
import type { Connection } from '../link/connection.js';
import { changesSince, type Point } from '../link/history.js';
import { askAgain, hide } from './image-elements.js';
import type { ShownImages } from './shown-images.js';

/** Something in the page that shows a picture, and wants to hear when it is out of date. */
export interface Watcher {
  /** Absolute. */
  urls(): string[];
  /** What shows those URLs. */
  elements(): Element[];
  /** Called after any change, with the function that gives those which concern a URL. */
  onChanges(changesTo: (url: string) => Change[]): void;
}

/** For one URL. */
const MAX_FLUSH_MS = 5000;
const FLUSHES_AT_ONCE = 200;

/** A document reuses a picture that it has shown without asking the worker. This makes it forget. */
export class PlainImages {
  readonly #watchers = new Set<Watcher>();
  /** When the last look at the page began. */
  #lastLook: Point;
  #flushing: Promise<void> | undefined;
  #revoking: Promise<void> | undefined;
  #hidden: Animation[] = [];

  constructor(
    private readonly connection: Connection,
    private readonly shown: ShownImages | undefined,
    /** If the page does not reach the worker, a flush would go to the server. */
    private readonly reachesWorker: () => boolean,
  ) {
    this.#lastLook = connection.latest;
  }

  watch(watcher: Watcher, signal: AbortSignal): void {
    this.#watchers.add(watcher);
    signal.addEventListener('abort', () => this.#watchers.delete(watcher));
  }

  /** Acts on all changes so far. Those that come together cost one look at the page. */
  flush(): Promise<void> {
    this.#flushing ??= Promise.resolve().then(() => {
      this.#flushing = undefined;
      return this.#flushAll();
    });
    return this.#flushing;
  }

  /** For a page that may come back to another user. The next flush reloads and shows its pictures. */
  hideWatched(): void {
    this.#hidden.push(...[...this.#watchers].flatMap((watcher) => watcher.elements().map(hide)));
  }

  /** Flushes what the worker names, which earlier pages may have shown. Gives whether it could. */
  async revoke({ urls, late }: Revocation): Promise<boolean> {
    const flushing = this.#flushUrls(urls);
    this.#revoking = Promise.all([flushing, this.#revoking]).then(() => {});
    const isFlushed = await flushing;
    const shown = new Set(isFlushed && late ? urls : []);
    for (const image of shown.size > 0 ? document.images : []) {
      if (shown.has(withoutFragment(image.currentSrc))) askAgain(image);
    }
    return isFlushed;
  }

  async #flushAll(): Promise<void> {
    const { shown, connection } = this;
    const { names, user } = connection;
    const hidden = this.#hidden.splice(0);
    const since = this.#lastLook;
    this.#lastLook = connection.latest;
    const changesTo = (url: string): Change[] => changesSince(since, { names: names.of(url) });

    const urls = shown?.urls() ?? [];
    const watchers = [...this.#watchers];
    await names.learn([...urls, ...watchers.flatMap((watcher) => watcher.urls())]);
    const outdated = urls.filter((url) => changesTo(url).length > 0);
    await shown?.forget(outdated);
    await Promise.all([this.#flushUrls(outdated), this.#revoking]);

    // The worker cannot swap a picture that has begun to arrive.
    const hasSignedIn = changesTo('').some(({ reason }) => reason === 'partition');
    for (const image of hasSignedIn && this.reachesWorker() ? document.images : []) {
      if (!image.complete) askAgain(image);
    }
    // What a watcher shows is the current user's, or else a sign-in is among the changes.
    const isOwn = ({ reason, partition }: Change): boolean =>
      reason === 'partition' ||
      concerns({ reason, partition }, { names: [], partition: user.partition });
    for (const watcher of watchers) {
      if (this.#watchers.has(watcher)) watcher.onChanges((url) => changesTo(url).filter(isOwn));
    }
    for (const hiding of hidden) hiding.cancel();
  }

  /** In Chromium and WebKit a fetch displaces the browser's copy. For Firefox, see `freshUrl`. */
  async #flushUrls(urls: string[]): Promise<boolean> {
    if (!this.reachesWorker()) return false;
    const init: RequestInit = { cache: 'reload', headers: { accept: FLUSH_ACCEPT } };
    let isFlushed = true;
    await forEachConcurrently(urls, Math.min(urls.length, FLUSHES_AT_ONCE), async (url) => {
      const flushing =
        isFlushed &&
        within(
          MAX_FLUSH_MS,
          fetch(url, init).catch(() => 'refused'),
        );
      // If the worker is stuck, the rest would only wait as long.
      if (!(await flushing)) isFlushed = false;
    });
    return isFlushed;
  }
}
