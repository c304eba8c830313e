import { createImageClient } from 'offline-image-cache';
import { expect, test, vi } from 'vitest';
import { createAlbums, createOutbox } from '../../../sync/index.js';
import { ConcurrencyLimit } from '../../../sync/outbox/concurrency-limit.js';
import { delayUntil, LONGEST_DELAY_MS, nextTry } from '../../../sync/queue/backoff.js';
import { coalesced } from '../../../sync/queue/coalesce.js';

test('the pause doubles with each failure, up to five minutes', () => {
  const pauses = [1, 2, 3, 9, 5000].map((failures) => nextTry(failures, 0, 1));
  expect(pauses).toEqual([2000, 4000, 8000, 300_000, 300_000]);
  expect(nextTry(1, 0, 0)).toBe(1000);
});

test('a clock that was put back postpones no retry', () => {
  expect(delayUntil(LONGEST_DELAY_MS + 1, 0)).toBe(0);
  expect(delayUntil(700, 200)).toBe(500);
  expect(delayUntil(Infinity, 0)).toBe(Infinity);
});

test('calls during a run share one more, even if that run fails', async () => {
  const runs = [];
  const run = coalesced(() => new Promise((resolve, reject) => runs.push({ resolve, reject })));
  const first = run();
  await vi.waitFor(() => expect(runs).toHaveLength(1));
  const later = [run(), run()];
  runs[0].reject(new Error('Failed.'));
  await expect(first).rejects.toThrow('Failed.');
  await vi.waitFor(() => expect(runs).toHaveLength(2));
  runs[1].resolve();
  await Promise.all(later);
  expect(runs).toHaveLength(2);
});

test('two uploads run at once, and slow ones let in more, but never over the limit', async ({
  onTestFinished,
}) => {
  vi.useFakeTimers();
  onTestFinished(() => vi.useRealTimers());
  const turns = new ConcurrencyLimit(5);
  const started = [];
  for (let i = 0; i < 20; i++) void turns.run(() => new Promise((end) => started.push(end)));
  expect(started).toHaveLength(2);
  await vi.advanceTimersByTimeAsync(3000);
  expect(started).toHaveLength(4);
  await vi.advanceTimersByTimeAsync(600_000);
  expect(started).toHaveLength(5);
  started[0]();
  await vi.advanceTimersByTimeAsync(0);
  expect(started).toHaveLength(6);
});

test('a server can import a module that creates albums and an outbox', () => {
  const images = createImageClient();
  for (const made of [createAlbums(images), createOutbox(images, { send: async () => true })]) {
    expect(made).toBeInstanceOf(EventTarget);
    made.close();
  }
  images.close();
});
