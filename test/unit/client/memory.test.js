import fc from 'fast-check';
import { expect, onTestFinished, test, vi } from 'vitest';
import { Memory } from '../../../client/memory/memory.js';

const key = fc.constantFrom(...'abcde');
const limits = fc.record({ maxBytes: fc.nat(400), maxEntries: fc.nat(5) });
const step = fc.oneof(
  {
    weight: 5,
    arbitrary: fc.record({
      load: key,
      width: fc.integer({ min: 1, max: 60 }),
      reload: fc.boolean(),
    }),
  },
  { weight: 5, arbitrary: fc.record({ release: fc.nat() }) },
  fc.record({ evict: key }),
  fc.record({ limits }),
  fc.record({ trim: fc.constant(true) }),
);

/** The rules, with no regard for speed. */
class Model {
  findable = new Map();
  held = [];
  kept = [];

  constructor(limits) {
    this.limits = limits;
  }

  hold(image) {
    this.forget(image.key);
    this.findable.set(image.key, image);
    this.held.push(image);
  }

  release(index) {
    const [image] = this.held.splice(index, 1);
    if (this.held.includes(image) || this.findable.get(image.key) !== image) return;
    if (bytesOf([image]) > this.limits.maxBytes) this.forget(image.key);
    else this.kept.push(image);
  }

  forget(key) {
    this.findable.delete(key);
    this.kept = this.kept.filter((image) => image.key !== key);
  }

  shrink({ maxBytes, maxEntries }) {
    // One that could never fit goes first, and takes no older one with it.
    for (const image of this.kept) if (bytesOf([image]) > maxBytes) this.forget(image.key);
    while (bytesOf(this.kept) > maxBytes || this.kept.length > maxEntries)
      this.forget(this.kept[0].key);
  }
}

const bytesOf = (images) => images.reduce((sum, { bytes }) => sum + bytes, 0);

test('budgets hold, no held bitmap closes, and no other one leaks', () => {
  const property = fc.property(
    limits,
    fc.array(step, { maxLength: 80, size: 'max' }),
    (start, steps) => {
      const [memory, model] = [new Memory(start, Infinity), new Model(start)];
      const [images, entries] = [[], []];

      for (const step of steps) {
        if (step.load) {
          let entry = step.reload ? undefined : memory.take(step.load);
          if (!step.reload) expect(entry?.value).toBe(model.findable.get(step.load));
          if (!entry) {
            const image = {
              key: step.load,
              closed: 0,
              names: [step.load],
              bytes: step.width * 4,
              pixels: { close: () => image.closed++ },
            };
            images.push(image);
            entry = memory.add(step.load, image);
          }
          entries.push(entry);
          model.hold(entry.value);
        } else if (step.evict) {
          memory.drop((image) => image.key === step.evict, [step.evict]);
          model.forget(step.evict);
        } else if (step.limits) {
          memory.setLimits(step.limits);
          model.limits = step.limits;
        } else if (step.trim) {
          memory.trim();
          model.shrink({ maxEntries: 0 });
        } else if (entries.length > 0) {
          const index = step.release % entries.length;
          memory.release(entries.splice(index, 1)[0]);
          model.release(index);
        }
        model.shrink(model.limits);

        const open = new Set([...model.held, ...model.kept]);
        expect(images.map(({ closed }) => closed)).toEqual(
          images.map((image) => (open.has(image) ? 0 : 1)),
        );
        const named = memory.select(() => true, [...'abcde']);
        expect(new Set(named)).toEqual(new Set(memory.select(() => true)));
        const { bytes, entries: count, liveBytes } = memory.stats();
        expect([bytes, count, liveBytes]).toEqual([
          bytesOf(model.kept),
          model.kept.length,
          bytesOf([...new Set(model.held)]),
        ]);
      }
    },
  );
  fc.assert(property);
});

test('idle time runs from the last release, and goes on when the limits change', () => {
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] });
  let now = 1;
  vi.spyOn(performance, 'now').mockImplementation(() => now);
  onTestFinished(() => {
    vi.useRealTimers();
    vi.restoreAllMocks();
  });
  const pass = (seconds) => {
    now += seconds * 1000;
    vi.advanceTimersByTime(seconds * 1000);
  };
  const close = vi.fn();
  const memory = new Memory({ maxBytes: Infinity, maxEntries: Infinity }, 10);

  const entry = memory.add('a', { names: [], bytes: 4, pixels: { close } });
  pass(60);
  memory.release(entry);
  pass(6);
  memory.setLimits({ ...memory.stats().limits, maxEntries: 2.5 });
  pass(3);
  expect(close).not.toHaveBeenCalled();
  pass(2);
  expect(memory.stats()).toMatchObject({ entries: 0, bytes: 0, evictions: 1 });
  pass(60);
  expect(close).toHaveBeenCalledOnce();
});
