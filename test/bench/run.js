// npm run bench -- [scenario…] [--rounds 5] [--only ours,workbox] [--engine firefox] [--write]
import { readFileSync, writeFileSync } from 'node:fs';
import { parseArgs } from 'node:util';
import { CHARTED, chart } from './chart.js';
import { engines } from './engines.js';
import { report } from './report.js';
import { disposeAll, scenarios } from './scenarios.js';

if (process.platform !== 'linux') throw new Error('The benchmark reads /proc, so it needs Linux.');

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: {
    rounds: { type: 'string', default: '5' },
    only: { type: 'string' },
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
  const chosen = among.filter(isChosen);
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

/** Replaces what stands between a scenario's two comments. */
function writeToDocs(name, text) {
  const page = 'docs/performance.md';
  const place = new RegExp(`(<!-- ${name} -->).*(<!-- /${name} -->)`, 's');
  writeFileSync(page, readFileSync(page, 'utf8').replace(place, `$1\n${text}\n$2`));
}

const all = {};
try {
  for (const name of names) {
    const samples = await sample(scenarios[name]);
    const text = report(samples);
    console.log(`\n${text}\n`);
    if (values.write) writeToDocs(name, text);
    Object.assign(all, samples);
  }
  if (values.write && CHARTED.every((work) => work in all))
    writeFileSync('docs/performance.svg', chart(all));
} finally {
  await disposeAll();
}
