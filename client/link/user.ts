import type { Partition } from '../../common/changes/change.js';

type State =
  /** Nobody has said yet, or the page has slept since. `last` is whom the app may have in mind. */
  | { name: 'unknown'; last?: Partition }
  /** The last that the worker knew of. A server may have signed another in as it sent this page. */
  | { name: 'presumed'; partition: Partition }
  /** This page has said so, and the worker has yet to confirm it. What others say is older. */
  | { name: 'signing-in'; partition: Partition }
  /** The app or the `partition` option has named the user while this page was open. */
  | { name: 'named'; partition: Partition };

/** Who is signed in, as this page knows it. */
export class User {
  /** How often one user has followed another. */
  changes = 0;
  #state: State = { name: 'unknown' };
  #untilChange = new AbortController();

  constructor(private readonly onNamed: () => void) {}

  /** `undefined` while it is not known. */
  get partition(): Partition | undefined {
    return this.#state.name === 'unknown' ? undefined : this.#state.partition;
  }

  /** Not before the worker has confirmed it, or that would take this page for the last user's. */
  get isNamed(): boolean {
    return this.#state.name === 'named';
  }

  get isSigningIn(): boolean {
    return this.#state.name === 'signing-in';
  }

  /** Aborts as the user changes, before any other code has run. */
  get signal(): AbortSignal {
    return this.#untilChange.signal;
  }

  /** For a page that may have missed a sign-in, or that has told the app of `last` on a guess. */
  doubt(last: Partition | undefined = this.partition): void {
    if (last !== undefined) this.#state = { name: 'unknown', last };
  }

  /** Gives the function to call when the worker has answered. */
  signIn(partition: Partition): () => void {
    const state = { name: 'signing-in', partition } as const;
    this.#enter(state, partition !== this.partition);
    return () => {
      if (this.#state !== state) return;
      this.#state = { name: 'named', partition };
      this.onNamed();
    };
  }

  /** For what the worker or another tab says. Gives whether the page is to act on a change of user. */
  learn(partition: Partition | undefined, { isChange = false, isNamed = false } = {}): boolean {
    const { partition: before, isNamed: wasNamed } = this;
    if (partition === undefined || this.isSigningIn) return false;
    const isOther = partition !== before && (isChange || before !== undefined);
    this.#enter({ name: isNamed || wasNamed ? 'named' : 'presumed', partition }, isOther);
    if (isNamed && !wasNamed) this.onNamed();
    return isOther;
  }

  #enter(state: State & { partition: Partition }, isChange: boolean): void {
    const last = this.#state.name === 'unknown' ? this.#state.last : this.#state.partition;
    const hasLeft = last !== undefined && last !== state.partition;
    this.#state = state;
    if (hasLeft) this.changes++;
    if (!isChange && !hasLeft) return;
    const ended = this.#untilChange;
    this.#untilChange = new AbortController();
    ended.abort();
  }
}
