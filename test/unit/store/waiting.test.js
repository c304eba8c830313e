import { afterEach, beforeEach, describe, expect, test, vi } from 'vitest';
import { batched } from '../../../sw/store/batch.js';
import { Deadlines } from '../../../sw/store/deadlines.js';

beforeEach(() => vi.useFakeTimers());
afterEach(() => vi.useRealTimers());

describe('batches', () => {
  /** Adds an item that can wait, and gives the batches so far once it has run. */
  async function afterFirst() {
    const batches = [];
    const add = batched(async (batch) => batches.push(batch.map(({ item }) => item)));
    add('first', { canWait: true });
    await vi.advanceTimersByTimeAsync(0);
    return { add, batches };
  }

  test('items that can wait gather, but the first of a burst runs at once', async () => {
    const { add, batches } = await afterFirst();
    for (const item of ['a', 'b']) {
      add(item, { canWait: true });
      await vi.advanceTimersByTimeAsync(5);
    }
    expect(batches).toEqual([['first']]);
    await vi.runAllTimersAsync();
    expect(batches).toEqual([['first'], ['a', 'b']]);
  });

  test.each([
    ['an item that cannot wait', undefined, [['a', 'b']]],
    ['more bytes than a batch holds', { canWait: true, bytes: 2 ** 22 }, [['a']]],
  ])('%s ends the pause', async (_, hints, expected) => {
    const { add, batches } = await afterFirst();
    add('a', { canWait: true });
    add('b', hints);
    await vi.advanceTimersByTimeAsync(0);
    expect(batches.slice(1, 2)).toEqual(expected);
  });
});

describe('deadlines', () => {
  const never = () => new Promise(() => {});

  /** How long a wait for work that never ends lasts. */
  async function timeToGiveUp(deadlines, meanwhile = () => {}) {
    let hasGivenUp = false;
    deadlines.wait(never()).then(() => {
      hasGivenUp = true;
    });
    for (let ms = 100; ; ms += 100) {
      meanwhile();
      await vi.advanceTimersByTimeAsync(100);
      if (hasGivenUp) return ms;
    }
  }

  test('silent storage gets 2 s, and the next request does not wait for it', async () => {
    const deadlines = new Deadlines();
    expect([await timeToGiveUp(deadlines), await timeToGiveUp(deadlines)]).toEqual([2000, 100]);
  });

  test('storage that answers others gets 8 s', async () => {
    const deadlines = new Deadlines();
    expect(await timeToGiveUp(deadlines, () => deadlines.wait(Promise.resolve()))).toBe(8000);
  });

  test('requests wait again once the slow work has ended', async () => {
    const deadlines = new Deadlines();
    const slow = deadlines.wait(new Promise((resolve) => setTimeout(resolve, 3000, 'late')));
    await vi.advanceTimersByTimeAsync(3000);
    expect(await slow).toBeUndefined();
    expect(await timeToGiveUp(deadlines)).toBe(2000);
  });

  test('work that was not waited for does not keep storage counted as slow', async () => {
    const deadlines = new Deadlines();
    const after = (ms) => new Promise((resolve) => setTimeout(resolve, ms, 'done'));
    deadlines.wait(after(3000));
    await vi.advanceTimersByTimeAsync(2990);
    deadlines.wait(after(40));
    await vi.advanceTimersByTimeAsync(20);
    const next = deadlines.wait(after(10));
    await vi.advanceTimersByTimeAsync(10);
    expect(await next).toBe('done');
  });
});
