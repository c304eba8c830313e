// What the cache and a change of user may do to a waiting photo.
import { view, wide } from '../../support/control.js';
import { eventually, expect, noRetries, test } from '../../support/fixtures.js';
import { sha256 } from '../../support/pictures.js';
import { DOWN, SILENT, startOutbox, UploadServer } from '../../support/sync.js';

noRetries();

const A = '/uploads/a.png';

const sendAsUser = (url, body, { signal, partition }) =>
  fetch(url, { method: 'PUT', body, signal, headers: { 'x-owner': partition } });

test('after any call of the cache, a waiting photo shows again and is sent whole', async ({
  site,
  origin,
}) => {
  const server = Object.assign(new UploadServer(origin), { refuse: SILENT });
  const tab = await site.open();
  const outbox = await startOutbox(tab);
  await outbox.add(A, wide(21));
  const [{ name }] = await tab.call('pins');
  const calls = [
    ['clear'],
    ['clear', { pinned: false }],
    ['evict', A],
    ['evict', { prefix: '/' }],
    ['invalidate', { prefix: '/' }],
    ['unpin', name],
  ];
  for (const call of calls) {
    await tab.call(...call);
    await eventually(() => tab.call('status', A)).toMatchObject({ stored: true, pinned: true });
    expect(await view(tab, A), call.join()).toBe(21);
  }

  await tab.goto(`${origin.url}/empty`);
  const unaware = await site.open();
  await unaware.call('clear');
  const later = await startOutbox(unaware, () => false);
  await eventually(() => view(unaware, A)).toBe(21);
  await unaware.run(() => window.outbox.close());
  server.refuse = () => {};
  await (await startOutbox(unaware)).flush();
  expect(server.taken).toMatchObject([{ hash: sha256(wide(21)) }]);
  expect(await later.list()).toEqual([]);
});

test('a photo waits for its user through a sign-out and a clear, and shows to nobody else', {
  tag: '@engines',
}, async ({ site, origin }) => {
  const server = Object.assign(new UploadServer(origin), { refuse: DOWN });
  const tab = await site.open();
  await tab.call('setPartition', 'ann');
  const outbox = await startOutbox(tab, sendAsUser);
  await outbox.add(A, wide(21));
  await outbox.flush();

  for (const user of [null, 'bob']) {
    const changes = await outbox.changes();
    await tab.call('setPartition', user);
    expect(await outbox.changes()).toBeGreaterThan(changes);
    await tab.call('clear', { partition: 'ann' });
    server.refuse = () => {};
    await outbox.flush();
    expect(await outbox.list()).toEqual([]);
    expect(await outbox.discard(A)).toBe(false);
    expect(await view(tab, A)).toBe(0);
  }
  await outbox.add(A, wide(22));
  await outbox.flush();

  await tab.call('setPartition', 'ann');
  await eventually(outbox.list).toEqual([]);
  expect(server.taken.map(({ hash, headers }) => [hash, headers['x-owner']])).toEqual([
    [sha256(wide(22)), 'bob'],
    [sha256(wide(21)), 'ann'],
  ]);
});

test("send's signal has aborted when setPartition returns, and in other tabs when it resolves", async ({
  site,
}) => {
  const tab = await site.open();
  const other = await site.open();
  await tab.call('setPartition', 'ann');
  const outbox = await startOutbox(tab, (_url, _file, { signal }) => {
    window.signal = signal;
    // One that pays no heed to the signal may have gone out as the next user's.
    return new Promise((resolve) => signal.addEventListener('abort', () => resolve(true)));
  });
  await outbox.add(A, wide(21));
  const untilSending = () => tab.run(() => until(() => window.signal?.aborted === false));
  await untilSending();
  const wasAborted = await tab.run(async () => {
    const signingIn = client.setPartition('bob');
    const { aborted } = signal;
    await signingIn;
    return aborted;
  });
  expect(wasAborted).toBe(true);

  await tab.call('setPartition', 'ann');
  await untilSending();
  await other.call('setPartition', 'bob');
  expect(await tab.run(() => signal.aborted)).toBe(true);
  await other.call('setPartition', 'ann');
  expect(await outbox.list()).toMatchObject([{ tries: 0 }]);
});

test('whenever a sign-in interrupts add, the photo is that of the user who added it', async ({
  site,
}) => {
  const tab = await site.open();
  const outbox = await startOutbox(tab, () => false);
  const paths = [];
  for (const delay of [-1, 0, 1, 2, 4, 8, 16, 32]) {
    paths.push(`/uploads/${paths.length}.png`);
    await tab.call('setPartition', 'ann');
    const seenByBob = await tab.run(
      async (path, bytes, delay) => {
        const adding = window.outbox.add(path, Uint8Array.from(bytes));
        if (delay >= 0) await new Promise((resolve) => setTimeout(resolve, delay));
        const listing = window.outbox.list();
        await Promise.all([client.setPartition('bob'), adding]);
        return [await listing, await client.pins(), await stored(path)];
      },
      paths.at(-1),
      [...wide(21)],
      delay,
    );
    expect(seenByBob).toEqual([[], [], false]);
  }
  await tab.call('setPartition', 'ann');
  expect(await outbox.paths()).toEqual(paths);
  await eventually(() => tab.call('pins')).toMatchObject([{ entries: paths.length }]);
});
