// A browser reuses a fresh picture from its memory cache in later pages, without asking the worker.
// That is faster than any worker, and would undo evictions and partitions. So only public images are
// granted that reuse, for a short time. When one changes, its grant is revoked: the pages flush it.
import { type Change, concerns } from '../../common/changes/change.js';
import type { Revocation } from '../../common/messages/protocol.js';

/** A tab with no client is told of no revocation, and can show an evicted image for this long. */
const MAX_GRANT_MS = 120_000;
const MAX_GRANTS = 500;

interface Grant {
  /** All under which its image can be evicted. */
  names: readonly string[];
  until: number;
  /** When it was revoked. It is stored under this name. */
  recalledAt?: number;
}

interface SavedGrants {
  /** By the URL that the page asked for. */
  byUrl: Map<string, Grant>;
}

/** The invariant: every URL that a browser may still reuse is listed, so that it can be revoked. */
export class Grants {
  /** It differs from what was last saved. */
  changed = false;
  #saved: SavedGrants = { byUrl: new Map() };

  /** Gives for how many seconds the browser may reuse a copy that belongs to no user. */
  grant(url: string, names: readonly string[], freshUntil: number, now: number): number {
    const { byUrl } = this.#saved;
    const seconds = Math.floor(Math.min(freshUntil - now, MAX_GRANT_MS) / 1000);
    if (seconds <= 0) return 0;
    this.#forgetEnded(now);
    const earlier = byUrl.get(url);
    if (earlier ? earlier.recalledAt !== undefined : byUrl.size >= MAX_GRANTS) return 0;

    // Each is listed for the longest grant, so that they end in the order of the map.
    byUrl.delete(url);
    byUrl.set(url, { names, until: now + MAX_GRANT_MS });
    this.changed = true;
    return seconds;
  }

  /** The URLs whose grants a change ends. */
  revoke(change: Change, now: number): string[] {
    this.#forgetEnded(now);
    const urls: string[] = [];
    for (const [url, grant] of this.#saved.byUrl) {
      if (grant.recalledAt !== undefined) continue;
      if (!concerns(change, { names: grant.names, partition: null })) continue;
      grant.recalledAt = now;
      urls.push(url);
    }
    this.changed ||= urls.length > 0;
    return urls;
  }

  /** For a tab that had no client at the time. */
  revokedSince(moment: number, now: number): Revocation | undefined {
    this.#forgetEnded(now);
    const missed = [...this.#saved.byUrl].filter(([, { recalledAt = 0 }]) => recalledAt > moment);
    return missed.length > 0
      ? { urls: missed.map(([url]) => url), at: now, late: true }
      : undefined;
  }

  snapshot(): SavedGrants {
    return this.#saved;
  }

  restore({ byUrl }: SavedGrants): void {
    this.#saved = { byUrl: new Map([...byUrl, ...this.#saved.byUrl]) };
  }

  #forgetEnded(now: number): void {
    for (const [url, { until }] of this.#saved.byUrl) {
      if (until > now) return;
      this.#saved.byUrl.delete(url);
      this.changed = true;
    }
  }
}
