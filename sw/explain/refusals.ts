import { setBounded } from '../../common/bounded.js';
import type { Partition } from '../../common/changes/change.js';
import { fingerprint } from '../../common/fingerprint.js';
import type { Explanation } from '../../common/messages/protocol.js';

export interface Refusal extends Omit<Explanation, 'offline'> {
  /** The same request may well succeed in a moment. */
  isTransient?: boolean;
}

/** By the fingerprint of a slot, so that no URL is written down. */
type Saved = Map<string, Refusal & { partition: Partition | undefined }>;

const MAX_REFUSALS = 200;

/** Why the latest images that were not stored were not, for each user apart. */
export class Refusals {
  changed = false;
  #saved: Saved = new Map();

  get(slot: string): Omit<Explanation, 'offline'> | undefined {
    const found = this.#saved.get(fingerprint(slot));
    return found && { reason: found.reason, message: found.message };
  }

  /** That an image failed offline must not hide why it was not stored before. */
  add(slot: string, partition: Partition | undefined, refusal: Refusal): void {
    const name = fingerprint(slot);
    const last = this.#saved.get(name);
    if (last?.message === refusal.message || (last && refusal.isTransient && !last.isTransient))
      return;
    setBounded(this.#saved, name, { ...refusal, partition }, MAX_REFUSALS);
    this.changed = true;
  }

  delete(slot: string): void {
    if (this.#saved.size > 0 && this.#saved.delete(fingerprint(slot))) this.changed = true;
  }

  /** `undefined` stands for every partition. */
  clear(partition: Partition | undefined): void {
    for (const [name, refusal] of this.#saved) {
      if (partition !== undefined && refusal.partition !== partition) continue;
      this.#saved.delete(name);
      this.changed = true;
    }
  }

  snapshot(): Saved {
    return this.#saved;
  }

  restore(saved: Saved): void {
    this.#saved = new Map([...saved, ...this.#saved].slice(-MAX_REFUSALS));
  }
}
