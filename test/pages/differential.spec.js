// Compares random sites and visits with and without the page cache.
//
//   RUN_SECONDS  how long to go on
//   SEED         that of the first scenario
//   FAULTS       how many kinds of difference to collect before it stops
//   SCENARIO     one to repeat, as a failure has printed it
import { expect, test } from '../support/fixtures.js';
import { drawScenario } from './draw.js';
import { FOUND } from './found.js';
import { Difference, play } from './player.js';

const { RUN_SECONDS = 10, SEED = 1, SCENARIO, FAULTS = 1 } = process.env;

/** Gives how many steps were judged, or the difference. */
async function attempt(browser, scenario) {
  try {
    return await play(browser, scenario);
  } catch (error) {
    if (error instanceof Difference) return error;
    throw new Error(`SCENARIO='${JSON.stringify(scenario)}'`, { cause: error });
  }
}

/** Leaves out one step after another, for as long as the same difference shows. */
async function shorten(browser, scenario, fault) {
  let shortest = {
    scenario: { ...scenario, steps: scenario.steps.slice(0, fault.step + 1) },
    fault,
  };
  // A search for several kinds would spend all its time here.
  for (let at = FAULTS > 1 ? -1 : fault.step - 1; at >= 0; at--) {
    const fewer = { ...scenario, steps: shortest.scenario.steps.toSpliced(at, 1) };
    const result = await attempt(browser, fewer);
    if (result.kind === fault.kind) shortest = { scenario: fewer, fault: result };
  }
  return shortest;
}

for (const [name, scenario] of Object.entries(SCENARIO ? {} : FOUND)) {
  test(`nothing differs for ${name}`, async ({ profile }) => {
    await play(profile, scenario);
  });
}

test('no scenario shows a difference', async ({ profile }) => {
  if (SCENARIO) return void (await play(profile, JSON.parse(SCENARIO)));

  const end = Date.now() + RUN_SECONDS * 1000;
  const faults = new Map();
  const judged = { online: 0, offline: 0 };
  let seed = Number(SEED);
  for (; Date.now() < end && faults.size < FAULTS; seed++) {
    const drawn = drawScenario(seed);
    const result = await attempt(profile, drawn);
    if (!(result instanceof Difference)) {
      judged.online += result.online;
      judged.offline += result.offline;
      continue;
    }
    const kind = `${drawn.setUp}: ${result.kind}`;
    if (faults.has(kind)) continue;
    const { scenario, fault } = await shorten(profile, drawn, result);
    faults.set(
      kind,
      `Seed ${seed}, ${drawn.setUp}: ${fault.message}\nSCENARIO='${JSON.stringify(scenario)}'`,
    );
    console.log(faults.get(kind));
  }
  console.log(
    `Seeds ${SEED} to ${seed - 1}: ${judged.online} steps online and ${judged.offline} offline were judged.`,
  );
  expect([...faults.values()]).toEqual([]);
  expect(judged.online).toBeGreaterThan(0);
});
