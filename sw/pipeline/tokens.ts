import { setBounded } from '../../common/bounded.js';
import type { Partition } from '../../common/changes/change.js';
import { fingerprint } from '../../common/fingerprint.js';
import type { HeaderList } from '../policy/headers.js';
import type { Remembered } from '../store/store.js';

const CREDENTIAL = /auth|token|key|session|secret/;
const MAX_TOKENS = 200;

/**
 * With `ignoreHeaders`, only the partition says whose a token is. But a late request has the last
 * user's token, so each one belongs to the user that it was first seen with.
 */
export class Tokens implements Remembered<Map<string, string>> {
  changed = false;
  /** The fingerprints of each token and of its user. */
  #users = new Map<string, string>();

  constructor(private readonly ignoreHeaders: string[]) {}

  /** The names to leave out of a request's key. Another user's token stays in it. */
  ignoredIn(headers: HeaderList, partition: Partition | undefined): string[] {
    const user = partition ? fingerprint(partition) : '';
    const isAnothers = ([name, value]: [string, string]): boolean => {
      if (!value || !this.ignoreHeaders.includes(name) || !CREDENTIAL.test(name)) return false;
      const token = fingerprint(value);
      // An app may have its token before it has named the user.
      const first = this.#users.get(token) ?? user;
      this.changed ||= !!first && !this.#users.has(token);
      if (first) setBounded(this.#users, token, first, MAX_TOKENS);
      return first !== user;
    };
    const kept = headers.filter(isAnothers).map(([name]) => name);
    return this.ignoreHeaders.filter((name) => !kept.includes(name));
  }

  snapshot(): Map<string, string> {
    return this.#users;
  }

  restore(saved: Map<string, string>): void {
    this.#users = new Map([...this.#users, ...saved]);
  }
}
