/** Seeded. Gives a function that gives a whole number below its argument. It can run in a page. */
export function dice(seed) {
  let state = (seed * 7919) % 2_147_483_647 || 1;
  return (below) => {
    state = (state * 48_271) % 2_147_483_647;
    return state % below;
  };
}
