import { setBounded } from '../../common/bounded.js';
import type { Partition } from '../../common/changes/change.js';
import { fingerprint } from '../../common/fingerprint.js';
import type { Remembered } from '../store/store.js';

const MAX_PARTITIONS = 1000;

/** When each partition was last cleared. An album goes by it to tell a `clear` from a loss. */
export class ClearTimes implements Remembered<Map<string, number>> {
  changed = false;
  /** By fingerprint, since a `clear` leaves nothing of its user. */
  #times = new Map<string, number>();

  /** `undefined` stands for every partition. */
  add(partition: Partition | undefined, madeAt: number): void {
    // Later than all before, whatever the clock says.
    const time = Math.max(madeAt, Math.max(...this.#times.values()) + 1);
    if (partition === undefined) this.#times.clear();
    setBounded(this.#times, keyOf(partition), time, MAX_PARTITIONS);
    this.changed = true;
  }

  of(partition: Partition): number {
    return Math.max(...[partition, undefined].map((each) => this.#times.get(keyOf(each)) ?? 0));
  }

  snapshot(): Map<string, number> {
    return this.#times;
  }

  restore(saved: Map<string, number>): void {
    this.#times = new Map([...saved, ...this.#times]);
  }
}

function keyOf(partition: Partition | undefined): string {
  return partition === undefined ? '*' : fingerprint(JSON.stringify(partition));
}
