import { afterEach, expect, test, vi } from 'vitest';
import { Queue } from '../../../common/async/queue.js';

const freshSignal = () => new AbortController().signal;

afterEach(() => vi.useRealTimers());

/** Runs `count` tasks of `taskMs` each, one at a time. The last turns urgent during the third. */
async function drain(count, taskMs) {
  vi.useFakeTimers({ toFake: ['performance'] });
  const queue = new Queue(1);
  const started = [];
  let questions = 0;
  const run = (index) => {
    const urgency = () => {
      questions++;
      return index === count - 1 && started.length >= 3 ? 1 : 0;
    };
    return queue.run({ signal: freshSignal(), urgency }, async () => {
      started.push(index);
      vi.advanceTimersByTime(taskMs);
    });
  };
  await Promise.all(Array.from({ length: count }, (_, index) => run(index)));
  return { started, questions };
}

test('in a short queue, a task whose urgency rises is the next to start', async () => {
  expect((await drain(6, 0)).started).toEqual([0, 1, 2, 5, 3, 4]);
});

test('a long queue soon notices a rise, and does work in proportion to its length', async () => {
  const { started, questions } = await drain(10_000, 1);
  expect(started.indexOf(9999)).toBeLessThan(210);
  expect(started.filter((index) => index < 9999)).toEqual([...Array(9999).keys()]);
  expect(questions).toBeLessThan(60 * 10_000);
});

test('a task that leaves the queue never starts, and holds no place', async () => {
  const queue = new Queue(1);
  const started = [];
  const leaving = new AbortController();
  const run = (name, urgency, signal = freshSignal()) =>
    queue.run({ signal, urgency: () => urgency }, async () => started.push(name));
  const all = [run('left', 2, leaving.signal), run('late', 0), run('urgent', 1)];
  leaving.abort();
  await Promise.allSettled(all);
  expect(started).toEqual(['urgent', 'late']);
});
