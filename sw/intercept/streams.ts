import { within } from '../../common/async/time.js';
import { setBounded } from '../../common/bounded.js';
import { isFirefox } from '../../common/engine.js';
import type { Saved } from '../pipeline/answer.js';
import type { CacheRequest } from '../pipeline/request.js';
import { rightsOf } from '../policy/owner.js';
import { hasImageExtension, withoutIds } from '../policy/paths.js';

/** How long an opaque response may take to end before it is taken for a stream. */
const HOLD_MS = 2000;
/** How much longer it is read, in case it was only a slow picture. */
const LINGER_MS = 8000;
/** A browser has six connections to a host, and the page needs the rest. */
const MAX_LINGERING = 2;
const MAX_SHAPES = 200;

/**
 * Tells a camera's stream from a picture where the response is opaque. A stream must be handed back:
 * WebKit cannot play one through a worker, and the copy that we store would hold its connection for
 * ever. All that shows is whether the body ends, so a URL that does not look like a picture's waits
 * for that, until one of its shape has ended.
 */
export class OpaqueStreams {
  readonly #pictures = new Map<string, true>();
  /** The oldest first. */
  readonly #lingering = new Set<{ origin: string; leave(): void }>();

  /** `saved` settles when the body has ended, and `leave` gives up on it. */
  async isStream(
    { fetch: { request }, owner }: CacheRequest,
    saved: Promise<Saved>,
    leave: () => void,
  ): Promise<boolean> {
    const url = new URL(request.url);
    const shape = url.origin + withoutIds(url.pathname + url.search);
    if (hasImageExtension(url) || this.#pictures.has(shape)) return false;

    const ended = saved.then(({ entry, error }) => {
      if (entry) setBounded(this.#pictures, shape, true, MAX_SHAPES);
      // WebKit fails to read a stream, where others go on for ever.
      return !(error?.cause instanceof TypeError);
    });
    // What is handed back enters the HTTP cache, where the next user would find it.
    const confidential = !rightsOf(owner).usesHttpCache;
    const holdMs = confidential ? HOLD_MS + LINGER_MS : HOLD_MS;
    if ((await within(holdMs, ended)) ?? this.#pictures.has(shape)) return false;
    // Firefox holds the browser's own request back for as long as ours is writing to its cache.
    if (isFirefox() || confidential) leave();
    else this.#linger(url.origin, ended, leave);
    return true;
  }

  #linger(origin: string, ended: Promise<unknown>, leave: () => void): void {
    const download = {
      origin,
      leave: (): void => {
        if (this.#lingering.delete(download)) leave();
      },
    };
    this.#lingering.add(download);
    const ofHost = [...this.#lingering].filter((each) => each.origin === origin);
    for (const oldest of ofHost.slice(0, -MAX_LINGERING)) oldest.leave();
    void within(LINGER_MS, ended).then(download.leave);
  }
}

/** For when its page has gone. To leave also discards a whole picture that the store has yet to read. */
export function leaveUnlessEnded(saved: Promise<Saved>, leave: () => void): void {
  void within(HOLD_MS, saved).then((ended) => ended ?? leave());
}
