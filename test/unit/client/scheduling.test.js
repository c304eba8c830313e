import fc from 'fast-check';
import { expect, test } from 'vitest';
import { retryDelayMs } from '../../../client/bytes/retry.js';
import { steadily } from '../../../client/progress.js';
import { Queue } from '../../../common/async/queue.js';
import { SharedWork } from '../../../common/async/shared-work.js';

const { signal } = new AbortController();

test('a queue starts tasks by urgency and then arrival, within its capacity', async () => {
  const turns = fc.array(fc.record({ rank: fc.nat(2), cost: fc.integer({ min: 1, max: 6 }) }));
  const property = fc.asyncProperty(turns, fc.scheduler(), async (turns, scheduler) => {
    const [queue, started, running] = [new Queue(5), [], new Set()];
    const all = turns.map((turn) =>
      queue.run({ signal, cost: turn.cost, urgency: () => turn.rank }, async () => {
        started.push(turn);
        running.add(turn);
        if (running.size > 1)
          expect([...running].reduce((sum, { cost }) => sum + cost, 0)).toBeLessThanOrEqual(5);
        await scheduler.schedule(Promise.resolve());
        running.delete(turn);
      }),
    );
    await scheduler.waitFor(Promise.all(all));
    expect(started).toEqual(turns.toSorted((a, b) => b.rank - a.rank));
  });
  await fc.assert(property);
});

test('shared work runs once, at its highest urgency, until its last subscriber leaves', async () => {
  const [shared, jobs] = [new SharedWork(), []];
  const controllers = [new AbortController(), new AbortController()];
  const results = controllers.map(({ signal }, i) =>
    shared
      .join('key', { signal, urgency: () => i }, (job) => new Promise(() => jobs.push(job)))
      .catch((reason) => reason),
  );
  expect(jobs.map((job) => job.urgency())).toEqual([1]);
  controllers[1].abort('second');
  expect([jobs[0].urgency(), jobs[0].signal.aborted]).toEqual([0, false]);
  controllers[0].abort('first');
  expect([jobs[0].signal.aborted, shared.running.has('key')]).toEqual([true, false]);
  expect(await Promise.all(results)).toEqual(['first', 'second']);
});

test('the retry delay doubles with jitter, and honours Retry-After', () => {
  expect([1, 2, 3].map((tries) => [0, 1].map((random) => retryDelayMs(tries, 0, random)))).toEqual([
    [200, 400],
    [400, 800],
    [800, 1600],
  ]);
  expect(retryDelayMs(1, 5000)).toBe(5000);
});

test('progress never falls and ends once, however often a download starts over', () => {
  fc.assert(
    fc.property(fc.array(fc.nat(10)), (counts) => {
      const seen = [];
      const report = steadily(({ loaded }) => seen.push(loaded));
      for (const loaded of [...counts, 10]) report({ loaded, total: 10 });
      expect(seen).toEqual([...new Set(seen)].sort((a, b) => a - b));
      expect(seen.at(-1)).toBe(10);
    }),
  );
});
