// npm run bench -- [scenario…] [--rounds 5] [--only ours,workbox] [--also serwist]
//   [--engine firefox] [--write]
import { readFileSync, writeFileSync } from 'node:fs';
import { parseArgs } from 'node:util';
import { engines } from './engines.js';
import { comparisons, details, headed } from './report.js';
import { disposeAll, scenarios } from './scenarios.js';

if (process.platform !== 'linux') throw new Error('The benchmark reads /proc, so it needs Linux.');

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: {
    rounds: { type: 'string', default: '5' },
    only: { type: 'string' },
    also: { type: 'string' },
    engine: { type: 'string' },
    write: { type: 'boolean' },
  },
});
const names = positionals.length > 0 ? positionals : Object.keys(scenarios);
const unknown = names.find((name) => !(name in scenarios));
if (unknown) {
  throw new Error(
    `There is no scenario "${unknown}". Choose among ${Object.keys(scenarios).join(', ')}.`,
  );
}

/** A scenario that runs in several engines has the engine in each participant's name. */
function isChosen(who) {
  const parts = `${who}`.split(', ');
  const engine = parts.find((part) => part in engines);
  if (engine && values.engine && engine !== values.engine) return false;
  return values.only?.split(',').includes(parts[0]) ?? true;
}

/** Gives the work, then who did it, then one measurement for each round. */
async function sample({ among, measure }) {
  const samples = {};
  const chosen = [...among.filter(isChosen), ...(values.also?.split(',') ?? [])];
  for (let round = 0; round < Number(values.rounds); round++) {
    // Each round begins with the next one, so that nobody is always first.
    for (const who of chosen.map((_, i) => chosen[(i + round) % chosen.length])) {
      for (const [work, result] of Object.entries(await measure(who))) {
        samples[work] ??= {};
        samples[work][who] = [...(samples[work][who] ?? []), result];
        console.error(
          `${work}: ${who}`,
          JSON.stringify(result, (_, value) => value.toFixed?.(0) ?? value),
        );
      }
    }
  }
  return samples;
}

/** Replaces each row of the manual that compares the same things. */
function writeToDocs(rows) {
  const page = 'docs/performance.md';
  const subjectOf = (line) =>
    line
      .split('|')
      .slice(1, 4)
      .map((cell) => cell.trim())
      .join();
  const bySubject = new Map(rows.map((row) => [subjectOf(row), row]));
  const lines = readFileSync(page, 'utf8').split('\n');
  writeFileSync(page, lines.map((line) => bySubject.get(subjectOf(line)) ?? line).join('\n'));
}

try {
  for (const name of names) {
    const samples = await sample(scenarios[name]);
    const rows = comparisons(samples);
    console.log(`\n${details(samples)}\n\n${headed(rows)}\n`);
    if (values.write) writeToDocs(rows);
  }
} finally {
  await disposeAll();
}
