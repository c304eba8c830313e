import { pause, within } from '../../common/async/time.js';
import { setBounded } from '../../common/bounded.js';

/** How long a host may say nothing before it is probed. Each probe that it answers doubles this. */
const QUIET_MS = 1000;
const LONGEST_QUIET_MS = 8000;
const PROBE_MS = 2000;
/** The same for a host that was found silent, in case it is back. */
const STILL_SILENT_MS = 300;
/** For how long a host counts as found silent, unless it is heard before. */
const REMEMBER_MS = 30_000;
const MAX_HOSTS = 100;

interface Host {
  heardAt: number;
  foundSilentAt: number;
  /** Gives whether the host has answered. All who wait for it share one. */
  probe?: Promise<boolean>;
}

/**
 * Tells a dead network from a slow server, or from a long queue of requests. Time alone cannot, so
 * a host that has said nothing for a while gets a request that costs it no work.
 */
export class Silence {
  readonly #hosts = new Map<string, Host>();

  heard(url: string): void {
    const host = this.#hosts.get(new URL(url).origin);
    if (host) Object.assign(host, { heardAt: performance.now(), foundSilentAt: -Infinity });
  }

  /** Settles as `work` does, or gives `undefined` once the URL's host is found silent. */
  async unlessSilent<T>(url: string, work: Promise<T>): Promise<T | undefined> {
    const { origin } = new URL(url);
    const host = this.#hosts.get(origin) ?? { heardAt: -Infinity, foundSilentAt: -Infinity };
    setBounded(this.#hosts, origin, host, MAX_HOSTS);
    const ended = Promise.allSettled([work]).then(() => false);
    const outlasts = (wait: Promise<boolean>): Promise<boolean> => Promise.race([ended, wait]);

    let quietMs = QUIET_MS;
    while (await outlasts(pause(wasFoundSilent(host) ? 0 : quietMs))) {
      if (performance.now() - host.heardAt < quietMs) continue;
      if (await outlasts(this.#isSilent(origin, host))) return undefined;
      quietMs = Math.min(2 * quietMs, LONGEST_QUIET_MS);
    }
    return work;
  }

  async #isSilent(origin: string, host: Host): Promise<boolean> {
    const askedAt = performance.now();
    host.probe ??= answers(origin).then((hasAnswered) => {
      host.probe = undefined;
      if (hasAnswered) this.heard(origin);
      else if (host.heardAt < askedAt) host.foundSilentAt = performance.now();
      return hasAnswered;
    });
    await (wasFoundSilent(host) ? within(STILL_SILENT_MS, host.probe) : host.probe);
    return wasFoundSilent(host);
  }
}

function wasFoundSilent({ foundSilentAt }: Host): boolean {
  return performance.now() - foundSilentAt < REMEMBER_MS;
}

/** Asks for a file that has no side effect. */
function answers(origin: string): Promise<boolean> {
  // Requests with cookies and without have connections of their own, and either may all be busy.
  if (origin === location.origin) return answersHead(location.href, 'omit');
  const url = `${origin}/favicon.ico`;
  return Promise.race([answersHead(url, 'omit'), answersHead(url, 'include')]);
}

function answersHead(url: string, credentials: RequestCredentials): Promise<boolean> {
  const signal = AbortSignal.timeout(PROBE_MS);
  const init = { method: 'HEAD', mode: 'no-cors', cache: 'no-store' } as const;
  return fetch(url, { ...init, credentials, referrerPolicy: 'no-referrer', signal }).then(
    // A proxy says that it cannot reach the server.
    ({ status }) => status < 502 || status > 504,
    // A refusal is an answer too. If the network is down, the request itself will fail.
    () => !signal.aborted,
  );
}
