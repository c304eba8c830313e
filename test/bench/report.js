// Measurements as Markdown: medians with their ranges, and how they stand against the targets.
import { CONTENDERS } from './contenders.js';

const COLUMNS = {
  ms: 'Time, ms',
  cpuMs: 'CPU, ms',
  memoryMb: 'Added memory, MB',
  peakMb: 'Peak, MB',
  p95Ms: '95th percentile, ms',
  slowestMs: 'Slowest, ms',
  longTasks: 'Tasks over 50 ms',
  longestFrameMs: 'Longest frame, ms',
};

/** Work, what is measured, the peer, and how many times less than the peer's ours should be. */
const TARGETS = [
  ['photos, stored', 'ms', 'workbox', 30],
  ['photos, stored', 'memoryMb', 'workbox', 10],
  ['photos, first visit', 'ms', 'workbox', 3],
  ['photos, first visit', 'peakMb', 'workbox', 3],
  ['thumbnails, stored', 'ms', 'workbox', 1.5],
  ['thumbnails, stored', 'cpuMs', 'workbox', 1.8],
  ['thumbnails, stored', 'ms', 'http', 1],
  ['thumbnails, first visit', 'ms', 'workbox', 1],
  ['bytes, stored', 'ms', 'workbox', 5],
];
/** How much more a store ten times as large may cost. */
const MAX_GROWTH = 1.3;

export function median(samples, field) {
  const sorted = samples.map((sample) => sample[field]).sort((a, b) => a - b);
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
}

export const whole = (value) => Math.round(value).toLocaleString('en-US');

function spread(samples, field) {
  if (!(field in samples[0])) return '';
  const values = samples.map((sample) => sample[field]);
  return `${whole(median(samples, field))} (${whole(Math.min(...values))}–${whole(Math.max(...values))})`;
}

function table(head, rows) {
  return [head, head.map(() => '---'), ...rows]
    .map((cells) => `| ${cells.join(' | ')} |`)
    .join('\n');
}

function verdicts(samples) {
  const ratio = (a, b, field) => median(a, field) / median(b, field);
  const peers = TARGETS.filter(([work, , peer]) => samples[work]?.ours && samples[work][peer]).map(
    ([work, field, peer, target]) => {
      const times = ratio(samples[work][peer], samples[work].ours, field);
      const what = `${COLUMNS[field].split(',')[0]}: ${CONTENDERS[peer]} ÷ ours`;
      return [work, what, `at least ${target}`, times, times >= target];
    },
  );
  const growth = Object.entries(samples)
    .filter(([, by]) => by[2000] && by[20_000])
    .map(([work, by]) => {
      const times = ratio(by[20_000], by[2000], 'ms');
      return [
        work,
        'Time: 20,000 ÷ 2,000 entries',
        `at most ${MAX_GROWTH}`,
        times,
        times <= MAX_GROWTH,
      ];
    });
  return [...peers, ...growth].map(([work, what, target, times, met]) => [
    work,
    what,
    target,
    `${times.toFixed(2)}${met ? '' : ', **missed**'}`,
  ]);
}

export function report(samples) {
  const lines = Object.entries(samples).flatMap(([work, by]) =>
    Object.entries(by).map(([who, rounds], i) => ({ work: i === 0 ? work : '', who, rounds })),
  );
  const fields = Object.keys(COLUMNS).filter((field) =>
    lines.some(({ rounds }) => field in rounds[0]),
  );
  const figures = table(
    ['Work', 'With', ...fields.map((field) => COLUMNS[field])],
    lines.map(({ work, who, rounds }) => [
      work,
      who.replace(/^\w+/, (name) => CONTENDERS[name] ?? name),
      ...fields.map((field) => spread(rounds, field)),
    ]),
  );
  const judged = verdicts(samples);
  return judged.length > 0
    ? `${table(['Work', 'Ratio', 'Target', 'Result'], judged)}\n\n${figures}`
    : figures;
}
