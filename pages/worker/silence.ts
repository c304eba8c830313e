import { pause } from '../../common/async/time.js';
import { setBounded } from '../../common/bounded.js';
import { isGatewayError } from './rules.js';

/** How long the network may say nothing before a copy answers. */
const SILENT_MS = 5000;
/** The same once a page has waited that long for a host, in case the host is back. */
const STILL_SILENT_MS = 300;
/** The last part of the wait, in which the copy is looked up and the server is probed. */
const PREPARE_MS = 2500;
const MAX_PAGES = 200;

/** Times how long requests go unanswered. */
export class Silence {
  /** Each is a page's id and a host that it has found silent. */
  readonly #found = new Map<string, true>();

  /**
   * Gives what `prepare` has found, once a request has gone unanswered for too long. If that is
   * nothing, or `answered` settles first, it gives `undefined` when `answered` does.
   */
  async outwait<Found extends { isGuess: boolean }>(
    pageId: string,
    url: string,
    answered: Promise<Response | undefined>,
    prepare: () => Promise<Found | undefined>,
  ): Promise<Found | undefined> {
    const host = `${pageId} ${new URL(url).origin}`;
    const ended = answered.then((response) => {
      if (response) this.#found.delete(host);
      return undefined;
    });
    const unlessEnded = <T>(work: Promise<T>): Promise<T | undefined> =>
      Promise.race([ended, work]);
    const lasts = async (ms: number): Promise<boolean> => !!(await unlessEnded(pause(ms)));

    const isKnown = this.#found.has(host);
    while (await lasts(isKnown ? STILL_SILENT_MS : SILENT_MS - PREPARE_MS)) {
      const rest = lasts(isKnown ? 0 : PREPARE_MS);
      const found = await unlessEnded(prepare());
      if (!found) break;
      // A slow export must not turn into the app's first page while its server is at work on it.
      const isBusy = found.isGuess && (await unlessEnded(serverAnswers()));
      if (!(await rest)) break;
      if (isBusy) continue;
      setBounded(this.#found, host, true, MAX_PAGES);
      return found;
    }
    return ended;
  }
}

/** Asks for the worker's own script, which has no side effect. */
function serverAnswers(): Promise<boolean> {
  const signal = AbortSignal.timeout(PREPARE_MS);
  return fetch(location.href, {
    method: 'HEAD',
    cache: 'no-store',
    redirect: 'manual',
    signal,
  }).then(
    (response) => !isGatewayError(response),
    () => false,
  );
}
