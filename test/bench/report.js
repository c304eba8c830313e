// Measurements as Markdown: medians with their ranges, and their ratios.
import { CONTENDERS } from './contenders.js';

const FIELDS = {
  ms: 'Time, ms',
  lcpMs: 'LCP, ms',
  lastImageMs: 'Last image, ms',
  medianTileMs: 'Median tile, ms',
  lastTileMs: 'Last tile, ms',
  sentMb: 'Sent, MB',
  firstRequestMs: 'First request, ms',
  cpuMs: 'CPU, ms',
  memoryMb: 'Memory, MB',
  peakMb: 'Peak, MB',
  p95Ms: '95th percentile, ms',
  slowestMs: 'Slowest, ms',
  lagMs: 'Last badge after the end, ms',
  completeAtOnce: 'Complete at once',
  longTasks: 'Tasks over 50 ms',
  longestFrameMs: 'Longest frame, ms',
};

/** A browser may give a measure in some rounds only, and their median would be biased. */
const has = (rounds, field) => rounds.every((round) => field in round);

function median(rounds, field) {
  const sorted = rounds.map((round) => round[field]).sort((a, b) => a - b);
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
}

const whole = (value) => Math.round(value).toLocaleString('en-US');
const row = (cells) => `| ${cells.join(' | ')} |`;
const table = (head, rows) => [row(head), row(head.map(() => '---')), ...rows].join('\n');

function spread(rounds, field) {
  if (!has(rounds, field)) return '';
  const values = rounds.map((round) => round[field]);
  return `${whole(median(rounds, field))} (${whole(Math.min(...values))}–${whole(Math.max(...values))})`;
}

function nameOf(who) {
  return Number(who) ? whole(Number(who)) : who.replace(/^\w+/, (name) => CONTENDERS[name] ?? name);
}

/** Everything that was measured. */
export function details(samples) {
  const lines = Object.entries(samples).flatMap(([work, by]) =>
    Object.entries(by).map(([who, rounds]) => ({ work, who, rounds })),
  );
  const fields = Object.keys(FIELDS).filter((field) =>
    lines.some(({ rounds }) => has(rounds, field)),
  );
  return table(
    ['Work', 'With', ...fields.map((field) => FIELDS[field])],
    lines.map(({ work, who, rounds }) =>
      row([work, nameOf(who), ...fields.map((field) => spread(rounds, field))]),
    ),
  );
}

/** A row for each measure of each participant, beside ours in its engine or else the first. */
export function comparisons(samples) {
  return Object.entries(samples).flatMap(([work, by]) =>
    Object.entries(by).flatMap(([who, rounds]) => {
      const ours = by[who.replace(/^[^,]+/, 'ours')] ?? Object.values(by)[0];
      if (ours === rounds) return [];
      const fields = Object.keys(FIELDS).filter((field) => has(rounds, field) && has(ours, field));
      return fields.map((field) => {
        const ratio = median(rounds, field) / median(ours, field);
        const times = Number.isFinite(ratio) ? `${ratio.toFixed(ratio < 10 ? 2 : 0)}×` : '';
        return row([
          work,
          FIELDS[field],
          nameOf(who),
          spread(rounds, field),
          spread(ours, field),
          times,
        ]);
      });
    }),
  );
}

export const headed = (rows) => table(['Work', 'Measure', 'Peer', 'Its', 'Ours', 'Ratio'], rows);
