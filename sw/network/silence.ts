import { setBounded } from '../../common/bounded.js';

/** How long a host may say nothing before stored copies take its place. */
const SILENT_MS = 3000;
/** The same for a host that was found silent, in case it is back. */
const STILL_SILENT_MS = 300;
/** For how long a host counts as found silent, unless it is heard before. */
const REMEMBER_MS = 30_000;
const CHECK_MS = 150;
const MAX_HOSTS = 100;

interface Host {
  heardAt: number;
  foundSilentAt: number;
}

/**
 * Tells a dead network from a long queue. A request may wait for seconds behind others on a healthy
 * HTTP/1.1 host, so what counts is how long the whole host has said nothing.
 */
export class Silence {
  readonly #hosts = new Map<string, Host>();

  heard(origin: string): void {
    const host = this.#hosts.get(origin);
    if (!host) return;
    host.heardAt = performance.now();
    host.foundSilentAt = -Infinity;
  }

  /** Settles as `work` does, or gives `undefined` once the host is found silent. */
  async unlessSilent<T>(origin: string, work: Promise<T>): Promise<T | undefined> {
    const host = this.#hostAt(origin);
    const wasFoundSilent = (): boolean => performance.now() - host.foundSilentAt < REMEMBER_MS;
    const result = await race(work, host, () => (wasFoundSilent() ? STILL_SILENT_MS : SILENT_MS));
    if (result === undefined && !wasFoundSilent()) host.foundSilentAt = performance.now();
    return result;
  }

  /** The same with a time of its own, for work that nobody waits for. */
  unlessSilentFor<T>(ms: number, origin: string, work: Promise<T>): Promise<T | undefined> {
    return race(work, this.#hostAt(origin), () => ms);
  }

  #hostAt(origin: string): Host {
    const host = this.#hosts.get(origin) ?? { heardAt: -Infinity, foundSilentAt: -Infinity };
    setBounded(this.#hosts, origin, host, MAX_HOSTS);
    return host;
  }
}

/** `patienceMs` is asked again and again, since another request may find the host silent meanwhile. */
async function race<T>(
  work: Promise<T>,
  host: Host,
  patienceMs: () => number,
): Promise<T | undefined> {
  const began = performance.now();
  let timer: ReturnType<typeof setInterval> | undefined;
  const silent = new Promise<undefined>((resolve) => {
    timer = setInterval(() => {
      if (performance.now() - Math.max(began, host.heardAt) >= patienceMs()) resolve(undefined);
    }, CHECK_MS);
  });
  try {
    return await Promise.race([work, silent]);
  } finally {
    clearInterval(timer);
  }
}
