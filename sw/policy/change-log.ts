import { setBounded } from '../../common/bounded.js';
import {
  type Change,
  concerns,
  isFromServer,
  namesIn,
  type Picture,
} from '../../common/changes/change.js';
import { fingerprint } from '../../common/fingerprint.js';

interface Logged {
  change: Change;
  position: number;
}

/**
 * As much of the log as the HTTP cache needs, which outlasts a worker. Names are fingerprints, so
 * that no URL outlasts its image.
 */
export interface SavedLog {
  /** The position of the last change that concerned it. */
  tick: number;
  everythingAt: number;
  /** By name, or by prefix and `*`. */
  evictedAt: Map<string, number>;
  prefixLengths?: Set<number>;
  refreshedAt: Map<string, number>;
}

/** A name that every opaque image has. It cannot say whether it is private, so each sign-in outdates it. */
export const OPAQUE = 'opaque';

const MAX_NAMED = 20_000;
/** Changes that list no names, or too many to file under each. Every question passes them. */
const MAX_BROAD = 256;
const MAX_NAMES_EACH = 16;
const MAX_EVICTED = 1000;
const MAX_PREFIX_LENGTHS = 16;
const MAX_REFRESHED = 4000;

/**
 * The changes that the worker has heard of. Whatever holds a picture or awaits one notes `position`
 * as it begins, and asks `since` before it keeps or hands on that picture.
 *
 * The log is bounded. The invariant: forgetting only ever makes more pictures count as changed.
 */
export class ChangeLog {
  /** What `snapshot` gives differs from what was last saved. */
  changed = false;
  position = 0;
  #saved: SavedLog = { tick: 0, everythingAt: 0, evictedAt: new Map(), refreshedAt: new Map() };
  /** Each list, and each set, has the oldest first. */
  readonly #byName = new Map<string, Logged[]>();
  readonly #named = new Set<Logged>();
  readonly #broad: Logged[] = [];
  #forgottenUpTo = 0;

  add(change: Change): void {
    const logged = { change, position: ++this.position };
    const names = namesIn(change);
    if (names && names.size <= MAX_NAMES_EACH) this.#fileUnder(names, logged);
    else if (this.#broad.push(logged) > MAX_BROAD) this.#forget(this.#broad.shift() as Logged);
    if (!change.sparesHttpCache && !isFromServer(change)) this.#outdateHttpCache(change, names);
    else if (change.reason === 'partition') this.#outdateHttpCache(change, new Set([OPAQUE]));
  }

  /** The changes after a position that concern a picture. */
  since(position: number, picture: Picture): Change[] {
    if (position === this.position) return [];
    const changes: Change[] = position < this.#forgottenUpTo ? [{ reason: 'clear' }] : [];
    for (const list of [
      this.#broad,
      ...picture.names.map((name) => this.#byName.get(name) ?? []),
    ]) {
      const first = list.findLastIndex((logged) => logged.position <= position) + 1;
      for (const { change } of list.slice(first)) {
        if (concerns(change, picture)) changes.push(change);
      }
    }
    return changes;
  }

  /**
   * Nothing can be deleted from the browser's HTTP cache, so this says what it must not answer.
   * `request` is what that cache goes by. `knownAt` is a position at which it was right, if any.
   */
  outdatesHttpCache(request: string, names: readonly string[], knownAt = 0): boolean {
    const { tick, everythingAt, evictedAt, prefixLengths = [], refreshedAt } = this.#saved;
    if (tick <= knownAt) return false;
    const prefixesOf = (name: string): string[] =>
      [...prefixLengths].map((length) => `${name.slice(0, length)}*`);
    const positions = [...names, ...names.flatMap(prefixesOf)].map(
      (name) => evictedAt.get(fingerprint(name)) ?? 0,
    );
    const rightAt = Math.max(knownAt, refreshedAt.get(fingerprint(request)) ?? 0);
    return Math.max(everythingAt, ...positions) > rightAt;
  }

  /**
   * The server's answer to a request from that position has replaced the HTTP cache's. Gives the
   * `knownAt` that says so.
   */
  noteRefreshed(request: string, position: number): number {
    // A later position may be given out again after a restart.
    const knownAt = Math.min(position, this.#saved.tick);
    setBounded(this.#saved.refreshedAt, fingerprint(request), knownAt, MAX_REFRESHED);
    this.changed = true;
    return knownAt;
  }

  snapshot(): SavedLog {
    return this.#saved;
  }

  restore(saved: SavedLog): void {
    // If changes came before storage had answered, the two counts cannot be merged.
    const hasOwn = this.#saved.tick > 0;
    this.position = Math.max(saved.tick, this.position) + 1;
    if (hasOwn) this.#outdateAll();
    else this.#saved = saved;
  }

  #fileUnder(names: ReadonlySet<string>, logged: Logged): void {
    for (const name of names) {
      const list = this.#byName.get(name);
      if (list) list.push(logged);
      else this.#byName.set(name, [logged]);
    }
    if (this.#named.add(logged).size <= MAX_NAMED) return;

    const [oldest = logged] = this.#named;
    this.#named.delete(oldest);
    this.#forget(oldest);
    for (const name of namesIn(oldest.change) ?? []) {
      const list = this.#byName.get(name);
      if (list?.shift() && list.length === 0) this.#byName.delete(name);
    }
  }

  #forget({ position }: Logged): void {
    this.#forgottenUpTo = Math.max(this.#forgottenUpTo, position);
  }

  #outdateHttpCache({ prefix }: Change, names: ReadonlySet<string> | undefined): void {
    const saved = this.#saved;
    saved.tick = this.position;
    if (prefix !== undefined) saved.prefixLengths = new Set(saved.prefixLengths).add(prefix.length);
    const evicted = prefix === undefined ? names : [`${prefix}*`];
    if (!evicted || (saved.prefixLengths?.size ?? 0) > MAX_PREFIX_LENGTHS) {
      this.#outdateAll();
      return;
    }
    for (const name of evicted) {
      const forgotten = setBounded(saved.evictedAt, fingerprint(name), saved.tick, MAX_EVICTED);
      saved.everythingAt = forgotten ?? saved.everythingAt;
    }
    this.changed = true;
  }

  #outdateAll(): void {
    const tick = this.position;
    this.#saved = { tick, everythingAt: tick, evictedAt: new Map(), refreshedAt: new Map() };
    this.changed = true;
  }
}
