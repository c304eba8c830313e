import fc from 'fast-check';
import { expect, test } from 'vitest';
import { schedule, TIER } from '../../../sw/queue/schedule.js';

const downloads = fc.array(
  fc.record({
    rank: fc.record({
      tier: fc.constantFrom(...Object.values(TIER)),
      position: fc.nat(3),
      place: fc.nat(9),
      pageId: fc.constantFrom('a', 'b'),
      concurrency: fc.constantFrom(undefined, 1, 6),
    }),
    running: fc.boolean(),
    needsLink: fc.boolean(),
    isResumable: fc.boolean(),
  }),
);
const isOnScreen = ({ rank }) => rank.tier <= TIER.visible;

test('every download arrives: with none running, one starts', () => {
  fc.assert(
    fc.property(downloads, (all) => {
      const waiting = all.map((each) => ({ ...each, running: false }));
      expect(schedule(waiting).start.length > 0).toBe(all.length > 0);
    }),
  );
});

test('only what is off screen and can resume is interrupted, and only for what is on screen', () => {
  fc.assert(
    fc.property(downloads, (all) => {
      const { start, interrupt } = schedule(all);
      const isScreenWaiting = all.some((each) => isOnScreen(each) && each.needsLink);
      const mayGo = (each) =>
        isScreenWaiting && each.running && each.isResumable && !isOnScreen(each);
      expect(interrupt.every(mayGo)).toBe(true);
      expect(start.filter((each) => isScreenWaiting && !isOnScreen(each))).toEqual([]);
      expect(start.filter(({ needsLink }) => needsLink).length).toBeLessThanOrEqual(3);
    }),
  );
});
