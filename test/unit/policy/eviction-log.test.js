import fc from 'fast-check';
import { expect, test } from 'vitest';
import { EvictionLog } from '../../../sw/policy/eviction-log.js';

const isEvicted = (log, name) => log.isEvicted(name, [name]);
const name = fc.constantFrom(...'abc');

test('a URL counts as evicted exactly until a refresh that began later has ended', () => {
  const step = fc.tuple(fc.constantFrom('evict', 'begin', 'end', 'end', 'clear', 'restart'), name);
  const property = fc.property(fc.array(step, { size: 'medium' }), (steps) => {
    let log = new EvictionLog();
    const evicted = new Set();
    const refreshes = new Map();
    for (const [action, name] of steps) {
      const struck = { evict: [name], clear: [...'abc'] }[action] ?? [];
      for (const each of struck) {
        evicted.add(each);
        if (refreshes.has(each)) refreshes.get(each).overtaken = true;
      }
      if (action === 'evict') log.evict(name);
      if (action === 'clear') log.evictEverything();
      if (action === 'begin') refreshes.set(name, { tick: log.tick });
      if (action === 'end' && refreshes.has(name)) {
        log.noteRefreshed(name, refreshes.get(name).tick);
        if (!refreshes.get(name).overtaken) evicted.delete(name);
      }
      if (action === 'restart') {
        const saved = structuredClone(log.snapshot());
        log = new EvictionLog();
        log.restore(saved);
      }
      expect([...'abc'].filter((each) => isEvicted(log, each))).toEqual([...evicted].sort());
    }
  });
  fc.assert(property);
});

test('it is bounded, and what it forgets counts as evicted', () => {
  const log = new EvictionLog();
  for (let i = 0; i < 20_000; i++) {
    log.evict(`${i}`);
    if (i % 2) log.noteRefreshed(`${i}`, log.tick);
  }
  const { evictedAt, refreshedAt } = log.snapshot();
  expect(evictedAt.size + refreshedAt.size).toBeLessThanOrEqual(5000);
  expect(['0', '1', '19998', '19999'].map((each) => isEvicted(log, each))).toEqual([
    true,
    true,
    true,
    false,
  ]);
});

test('a log that is read too late loses no eviction of either', () => {
  const [saved, log] = [new EvictionLog(), new EvictionLog()];
  saved.evict('a');
  log.evict('b');
  log.restore(saved.snapshot());
  expect([isEvicted(log, 'a'), isEvicted(log, 'b')]).toEqual([true, true]);
});
