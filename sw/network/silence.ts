import { setBounded } from '../policy/bounded.js';

/** How long a host may say nothing before stored copies take its place. */
const SILENT_MS = 3000;
/** The same for a host that was found silent, in case it is back. */
const STILL_SILENT_MS = 300;
/** For how long a host counts as found silent, unless it is heard before. */
const REMEMBER_MS = 30_000;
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
  async race<T>(origin: string, work: Promise<T>, ms = SILENT_MS): Promise<T | undefined> {
    const host = this.#hosts.get(origin) ?? { heardAt: -Infinity, foundSilentAt: -Infinity };
    setBounded(this.#hosts, origin, host, MAX_HOSTS);
    const began = performance.now();
    const isUsual = ms === SILENT_MS;
    let timer: ReturnType<typeof setTimeout> | undefined;

    const silent = new Promise<undefined>((resolve) => {
      const check = (): void => {
        const now = performance.now();
        const known = isUsual && now - host.foundSilentAt < REMEMBER_MS;
        const left = Math.max(began, host.heardAt) + (known ? STILL_SILENT_MS : ms) - now;
        if (left > 0) {
          // Another request may find the host silent meanwhile.
          timer = setTimeout(check, isUsual ? Math.min(left, STILL_SILENT_MS) : left);
          return;
        }
        if (isUsual && !known) host.foundSilentAt = now;
        resolve(undefined);
      };
      check();
    });
    try {
      return await Promise.race([work, silent]);
    } finally {
      clearTimeout(timer);
    }
  }
}
