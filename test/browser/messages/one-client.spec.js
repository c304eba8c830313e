// Several clients in one page.
import { eventually, expect, test } from '../../support/fixtures.js';
import { LASTING } from '../../support/origin.js';
import { GREEN, RED, solid } from '../../support/pictures.js';

test('a second client of the same name costs no second connection', async ({ site }) => {
  const tab = await site.open();
  await tab.call('explain', '/a.png');
  await tab.inWorker(`self.ops = []; addEventListener('message', ({ data }) => {
    for (const { op } of data.items ?? []) ops.push(op);
  })`);
  const modes = await tab.run(async () => {
    const others = [createImageClient(), createImageClient({ serviceWorker: '/sw.js' })];
    await others[0].evict('/a.png');
    return Promise.all(others.map(({ ready }) => ready));
  });
  expect(modes).toEqual(['worker', 'worker']);
  expect(await tab.inWorker('ops')).toEqual(['evict']);
});

test('each has its own memory, hears of every change, and closes alone', async ({
  site,
  origin,
}) => {
  const url = origin.serve('/a.png', solid(RED), LASTING);
  const tab = await site.open();
  await tab.load(url);
  origin.serve('/a.png', solid(GREEN), LASTING);
  const seen = await tab.run(async (url) => {
    const other = createImageClient({ maxBytes: 1 });
    const isShared = !!other.peek(url);
    await other.evict(url);
    other.close();
    return [isShared, other.partitionSignal.aborted, client.partitionSignal.aborted];
  }, url);
  expect(seen).toEqual([false, true, false]);
  await eventually(() => tab.events('evict')).toHaveLength(1);
  expect((await tab.load(url)).colour).toBe('green');
});

test('a call has the arguments and the user of the moment that it was made', async ({
  site,
  origin,
}) => {
  origin.serve('/p/', solid(RED), LASTING);
  const tab = await site.open();
  await tab.call('setPartition', 'ann');
  await tab.run(async () => {
    const options = { headers: { authorization: 'ann' } };
    const loading = client.blob('/p/a.png', options);
    options.headers.authorization = 'bob';
    await Promise.all([loading, client.setPartition('bob')]);
  });
  expect(new Set(origin.requests('/p/').map(({ headers }) => headers.authorization))).toEqual(
    new Set(['ann']),
  );
  expect((await tab.call('stats', { partition: 'bob' })).disk.entries).toBe(0);
});
