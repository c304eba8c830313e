// Plays random scenarios against a model of the five promises, with the default options.
//
//   RUN_SECONDS  how long to go on
//   SEED         that of the first scenario
//   FAULTS       how many faults to collect before it stops
//   SCENARIO     one to repeat, as a failure has printed it
import { expect, test } from '../support/fixtures.js';
import { drawScenario } from './draw.js';
import { FOUND } from './found.js';
import { BrokenPromise } from './model.js';
import { play } from './player.js';

const { RUN_SECONDS = 25, SEED = 1, SCENARIO, FAULTS = 1 } = process.env;

test.use({ hasBackForwardCache: true });

/** Gives how much was judged, or the promise that was broken. */
async function attempt(browser, scenario) {
  try {
    return await play(browser, scenario);
  } catch (error) {
    if (error instanceof BrokenPromise) return error;
    throw new Error(`SCENARIO='${JSON.stringify(scenario)}'`, { cause: error });
  }
}

/** Leaves out steps, first many and then one at a time, for as long as the same promise breaks. */
async function shorten(browser, scenario, fault) {
  let shortest = { scenario, fault };
  for (let count = 8; count >= 1; count /= 2) {
    for (let at = shortest.scenario.steps.length; at > 0; at -= count) {
      const { steps } = shortest.scenario;
      const fewer = { ...scenario, steps: steps.filter((_, i) => i < at - count || i >= at) };
      const result = await attempt(browser, fewer);
      if (result.promise === fault.promise) shortest = { scenario: fewer, fault: result };
    }
  }
  return shortest;
}

for (const [name, scenario] of Object.entries(SCENARIO ? {} : FOUND)) {
  test(`the promises hold for ${name}`, async ({ profile }) => {
    await play(profile, scenario);
  });
}

test('no scenario breaks a promise', async ({ profile }) => {
  if (SCENARIO)
    return expect(await attempt(profile, JSON.parse(SCENARIO))).toHaveProperty('pictures');

  const end = Date.now() + RUN_SECONDS * 1000;
  const faults = [];
  const judged = { pictures: 0, outbox: 0, albums: 0, reports: 0 };
  let seed = Number(SEED);
  for (; Date.now() < end && faults.length < FAULTS; seed++) {
    const drawn = drawScenario(seed);
    const result = await attempt(profile, drawn);
    if (!(result instanceof BrokenPromise)) {
      for (const [part, count] of Object.entries(result)) judged[part] += count;
      continue;
    }
    console.log(`Seed ${seed} broke ${result.message}\nLooking for fewer steps.`);
    const { scenario, fault } = await shorten(profile, drawn, result);
    faults.push(`Seed ${seed} broke ${fault.message}\nSCENARIO='${JSON.stringify(scenario)}'`);
    console.log(faults.at(-1));
  }
  const { pictures, outbox, albums, reports } = judged;
  const counts = `${pictures} pictures, ${outbox} photos, ${albums} albums and ${reports} reloads`;
  console.log(`Seeds ${SEED} to ${seed - 1}: ${counts} were judged.`);
  expect(faults).toEqual([]);
  expect(pictures).toBeGreaterThan(0);
});
