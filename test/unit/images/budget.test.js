import { expect, test } from 'vitest';
import { withinPixelBudget } from '../../../common/image/budget.js';

test.each([
  [24e6, 1],
  [10e6, 3],
  [1e6, 4],
])('of ten decodes of %i pixels, %i run at once', async (pixels, expected) => {
  const turn = { signal: new AbortController().signal, urgency: () => 0 };
  let [running, most] = [0, 0];
  const decode = async () => {
    most = Math.max(most, ++running);
    await new Promise((resolve) => setTimeout(resolve));
    running--;
  };
  await Promise.all(Array.from({ length: 10 }, () => withinPixelBudget(pixels, turn, decode)));
  expect(most).toBe(expected);
});
