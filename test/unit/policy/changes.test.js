import fc from 'fast-check';
import { expect, test } from 'vitest';
import { concerns } from '../../../common/changes/change.js';
import { changeIn, noticeOf } from '../../../common/messages/versions.js';
import { ChangeLog } from '../../../sw/policy/change-log.js';

const isEvicted = (log, name) => log.outdatesHttpCache(name, [name]);
const name = fc.constantFrom(...'abc');

const member = { names: ['/opt?url=/a/1.png', '/a/1.png'], partition: 'ann', version: 'v1' };

test.each([
  [{ reason: 'evict', url: '/a/1.png' }, true],
  [{ reason: 'evict', url: '/a/1.png?oic-w=9' }, true],
  [{ reason: 'evict', url: '/opt?url=/a/1.png' }, true],
  [{ reason: 'evict', url: '/a/2.png' }, false],
  [{ reason: 'evict', url: '/signed', keys: ['/a/1.png'] }, true],
  [{ reason: 'evict', urls: ['/b.png', '/a/1.png'], partition: 'ann' }, true],
  [{ reason: 'evict', urls: ['/a/1.png'], partition: 'bob' }, false],
  [{ reason: 'evict', prefix: '/a/' }, true],
  [{ reason: 'evict', prefix: '/b/' }, false],
  [{ reason: 'invalidate', prefix: '/opt', partition: 'ann' }, true],
  [{ reason: 'put', url: '/a/1.png', partition: null }, false],
  [{ reason: 'update', url: '/a/1.png', oldVersion: 'v1' }, true],
  [{ reason: 'update', url: '/a/1.png', oldVersion: 'v0' }, false],
  [{ reason: 'clear' }, true],
  [{ reason: 'clear', partition: null }, false],
  [{ reason: 'partition', partition: 'ann' }, false],
  [{ reason: 'partition', partition: null }, true],
])("%j concerns a size of Ann's /a/1.png: %s, also after a message", (change, expected) => {
  const sent = changeIn(structuredClone(noticeOf(change)));
  expect([concerns(change, member), concerns(sent, member)]).toEqual([expected, expected]);
});

test('the log gives just what a scan of all changes would', () => {
  const partition = fc.constantFrom(undefined, null, 'ann');
  const many = Array.from({ length: 20 }, (_, i) => `${i}`);
  const which = fc.oneof(
    fc.record({ url: name }),
    fc.record({ urls: name.map((one) => [...many, one]) }),
    fc.record({ prefix: name }),
    fc.constant({}),
  );
  const change = fc.tuple(partition, which).map(([partition, named]) => {
    return { reason: 'evict', partition, ...named };
  });
  const picture = fc.record({ names: fc.uniqueArray(name, { minLength: 1 }), partition });
  const property = fc.property(fc.array(change), fc.nat(9), picture, (changes, from, picture) => {
    const log = new ChangeLog();
    for (const each of changes) log.add(each);
    const expected = changes.slice(from).filter((each) => concerns(each, picture));
    expect(new Set(log.since(from, picture))).toEqual(new Set(expected));
  });
  fc.assert(property);
});

test('a picture from before all that the log remembers counts as changed', () => {
  const log = new ChangeLog();
  for (let i = 0; i < 30_000; i++) log.add({ reason: 'evict', url: `${i}` });
  const hasChanged = (position) => log.since(position, { names: ['other'] }).length > 0;
  expect([0, 15_000].map(hasChanged)).toEqual([true, false]);
});

test('a URL counts as evicted exactly until a refresh that began later has ended', () => {
  const step = fc.tuple(fc.constantFrom('evict', 'begin', 'end', 'end', 'clear', 'restart'), name);
  const property = fc.property(fc.array(step, { size: 'medium' }), (steps) => {
    let log = new ChangeLog();
    const evicted = new Set();
    const refreshes = new Map();
    for (const [action, name] of steps) {
      const struck = { evict: [name], clear: [...'abc'] }[action] ?? [];
      for (const each of struck) {
        evicted.add(each);
        if (refreshes.has(each)) refreshes.get(each).overtaken = true;
      }
      if (action === 'evict') log.add({ reason: 'evict', url: name });
      if (action === 'clear') log.add({ reason: 'clear' });
      if (action === 'begin') refreshes.set(name, { tick: log.position });
      if (action === 'end' && refreshes.has(name)) {
        log.noteRefreshed(name, refreshes.get(name).tick);
        if (!refreshes.get(name).overtaken) evicted.delete(name);
      }
      if (action === 'restart') {
        const saved = structuredClone(log.snapshot());
        log = new ChangeLog();
        log.restore(saved);
      }
      expect([...'abc'].filter((each) => isEvicted(log, each))).toEqual([...evicted].sort());
    }
  });
  fc.assert(property);
});

test('it is bounded, and what it forgets counts as evicted', () => {
  const log = new ChangeLog();
  for (let i = 0; i < 20_000; i++) {
    log.add({ reason: 'evict', url: `${i}` });
    if (i % 2) log.noteRefreshed(`${i}`, log.position);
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
  const [saved, log] = [new ChangeLog(), new ChangeLog()];
  saved.add({ reason: 'evict', url: 'a' });
  log.add({ reason: 'evict', url: 'b' });
  log.restore(saved.snapshot());
  expect([isEvicted(log, 'a'), isEvicted(log, 'b')]).toEqual([true, true]);
});
