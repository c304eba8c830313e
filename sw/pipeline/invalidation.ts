// What can overtake a request between its start and its write.
import type { Since } from '../../common/history.js';
import type { Partition } from '../../common/messages/protocol.js';
import type { Key } from '../policy/keys.js';

export type Invalidation =
  /** `undefined` stands for every partition. */
  | { type: 'removal'; partition: Partition | undefined; concerns(name: string): boolean }
  /** A download has brought the server's word on an entry. */
  | { type: 'answer'; id: string; sequence: number };

/** The names under which an image can be evicted: its own, and that of its source. */
export function namesOf({ url, family }: Key): string[] {
  return family ? [url, family.source] : [url];
}

export function wasRemoved(since: Since<Invalidation>, key: Key): boolean {
  return since(
    (event) =>
      event.type === 'removal' &&
      (event.partition === undefined || event.partition === key.partition) &&
      namesOf(key).some(event.concerns),
  );
}

/** The latest request wins, however slow an earlier one is. */
export function wasSuperseded(since: Since<Invalidation>, id: string, sequence: number): boolean {
  return since((event) => event.type === 'answer' && event.id === id && event.sequence > sequence);
}
