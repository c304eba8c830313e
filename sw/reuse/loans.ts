// A browser reuses a fresh picture from its memory in later pages, without asking the worker. That
// is faster than any worker, and would undo evictions and partitions. So only public images are
// *lent* to that memory, for a short time, and when one changes the pages are told to flush it.
import { type Change, concerns } from '../../common/changes/change.js';
import type { Recall } from '../../common/messages/protocol.js';

/** A tab with no client hears of no recall, and can show an evicted image for this long. */
const MAX_LOAN_MS = 120_000;
const MAX_LOANS = 500;
/** A client from the time of schema 1 knows no recalls. Its pages may stay open for this long. */
const SUSPENSION_MS = 86_400_000;

interface Loan {
  /** All under which its image can be evicted. */
  names: readonly string[];
  until: number;
  recalledAt?: number;
}

interface SavedLoans {
  /** By the URL that the page asked for. */
  byUrl: Map<string, Loan>;
  suspendedUntil: number;
}

/** The invariant: every URL that a browser may still reuse is listed, so that it can be recalled. */
export class Loans {
  /** It differs from what was last saved. */
  changed = false;
  #saved: SavedLoans = { byUrl: new Map(), suspendedUntil: 0 };

  /** Gives for how many seconds the browser may reuse a copy that belongs to no user. */
  lend(url: string, names: readonly string[], freshUntil: number, now: number): number {
    const { byUrl, suspendedUntil } = this.#saved;
    const seconds = Math.floor(Math.min(freshUntil - now, MAX_LOAN_MS) / 1000);
    if (seconds <= 0 || now < suspendedUntil) return 0;
    this.#forgetEnded(now);
    const earlier = byUrl.get(url);
    if (earlier ? earlier.recalledAt !== undefined : byUrl.size >= MAX_LOANS) return 0;

    // Each is listed for the longest loan, so that they end in the order of the map.
    byUrl.delete(url);
    byUrl.set(url, { names, until: now + MAX_LOAN_MS });
    this.changed = true;
    return seconds;
  }

  /** The URLs whose loans a change ends. */
  recall(change: Change, now: number): string[] {
    this.#forgetEnded(now);
    const urls: string[] = [];
    for (const [url, loan] of this.#saved.byUrl) {
      if (loan.recalledAt !== undefined) continue;
      if (!concerns(change, { names: loan.names, partition: null })) continue;
      loan.recalledAt = now;
      urls.push(url);
    }
    this.changed ||= urls.length > 0;
    return urls;
  }

  /** For a tab that had no client at the time. */
  recalledSince(moment: number, now: number): Recall | undefined {
    this.#forgetEnded(now);
    const missed = [...this.#saved.byUrl].filter(([, { recalledAt = 0 }]) => recalledAt > moment);
    return missed.length > 0
      ? { urls: missed.map(([url]) => url), at: now, late: true }
      : undefined;
  }

  suspend(now: number): void {
    this.#saved.suspendedUntil = now + SUSPENSION_MS;
    this.changed = true;
  }

  snapshot(): SavedLoans {
    return this.#saved;
  }

  restore({ byUrl, suspendedUntil }: SavedLoans): void {
    this.#saved = {
      byUrl: new Map([...byUrl, ...this.#saved.byUrl]),
      suspendedUntil: Math.max(suspendedUntil, this.#saved.suspendedUntil),
    };
  }

  #forgetEnded(now: number): void {
    for (const [url, { until }] of this.#saved.byUrl) {
      if (until > now) return;
      this.#saved.byUrl.delete(url);
      this.changed = true;
    }
  }
}
