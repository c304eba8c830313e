import { expect, test } from 'vitest';
import { comparisons, details } from '../../bench/report.js';

const always = [
  { ms: 30, lcpMs: 6 },
  { ms: 10, lcpMs: 2 },
  { ms: 20, lcpMs: 4 },
];
const sometimes = [{ ms: 5, lcpMs: 9 }, { ms: 15 }, { ms: 10, lcpMs: 1 }];

test('a measure that some rounds lack has no median', () => {
  expect(details({ grid: { ours: sometimes, workbox: always } }).split('\n')).toEqual([
    '| Work | With | Time, ms | LCP, ms |',
    '| --- | --- | --- | --- |',
    '| grid | offline-image-cache | 10 (5–15) |  |',
    '| grid | Workbox | 20 (10–30) | 4 (2–6) |',
  ]);
});

test('a ratio needs the measure from every round of both', () => {
  expect(comparisons({ grid: { ours: sometimes, workbox: always } })).toEqual([
    '| grid | Time, ms | Workbox | 20 (10–30) | 10 (5–15) | 2.00× |',
  ]);
  expect(comparisons({ grid: { ours: always, workbox: sometimes } })).toEqual([
    '| grid | Time, ms | Workbox | 10 (5–15) | 20 (10–30) | 0.50× |',
  ]);
});
