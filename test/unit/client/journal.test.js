import { expect, test } from 'vitest';
import { Journal } from '../../../client/link/journal.js';

const signIn = (partition, at) => ({
  change: { reason: 'partition', partition },
  id: partition,
  at,
});

test('the later sign-in counts, in whichever order the two are heard', () => {
  for (const messages of [
    [signIn('ann', 1), signIn('bob', 2)],
    [signIn('bob', 2), signIn('ann', 1)],
  ]) {
    const journal = new Journal();
    for (const message of messages) journal.addChange(message);
    expect(journal.takeCalls()).toMatchObject([{ op: 'setPartition', args: { partition: 'bob' } }]);
  }
});
