// STORE_ENTRIES sets how large. The default is a few of the pages in which the worker reads.
import { expect, expectTrueTotals, test } from '../../support/fixtures.js';
import { RED, solid } from '../../support/pictures.js';

const COUNT = Number(process.env.STORE_ENTRIES ?? 1800);

async function countEntries(options) {
  const urls = new Set();
  let count = 0;
  for await (const { url } of client.entries(options)) count += urls.add(url) && 1;
  return count === urls.size ? count : 'some came twice';
}

async function countInvalidated() {
  const database = await settled(indexedDB.open(DATABASE));
  const entries = await settled(database.transaction('entries').objectStore('entries').getAll());
  database.close();
  return entries.filter(({ doubtedUntil }) => doubtedUntil).length;
}

test(`entries, invalidate, unpin and evict by prefix keep to their partition among ${COUNT} images @full`, async ({
  site,
  origin,
}) => {
  test.setTimeout(60_000 + COUNT * 10);
  site.worker({ maxEntries: 2 * COUNT });
  const tab = await site.open();
  await tab.call('prefetch', [origin.serve('/first.png', solid(RED))]);
  await tab.run(
    (count) =>
      multiply(count, (i) => ({
        path: `/albums/${i % 2}/${i}.png`,
        partition: i % 3 ? null : 'ann',
        pin: i % 5 > 0,
      })),
    COUNT,
  );
  const share = (test) => Array.from({ length: COUNT }, (_, i) => i).filter(test).length;
  const odd = share((i) => i % 3 && i % 2);

  expect(await tab.run(countEntries, {})).toBe(1 + share((i) => i % 3));
  expect(await tab.run(countEntries, { prefix: '/albums/1/' })).toBe(odd);
  const [{ name: pin }] = await tab.call('pins');
  expect(await tab.run(countEntries, { pin })).toBe(share((i) => i % 3 && i % 5));
  for (const album of [0, 1]) {
    const pinned = share((i) => i % 3 && i % 5 && i % 2 === album);
    expect(await tab.run(countEntries, { pin, prefix: `/albums/${album}/` })).toBe(pinned);
  }
  expect(await tab.call('invalidate', { prefix: '/albums/1/' })).toBe(true);
  expect(await tab.run(countInvalidated)).toBe(odd);
  expect(await tab.call('unpin', pin)).toBe(true);
  await expectTrueTotals(tab);
  expect((await tab.disk()).pinnedEntries).toBe(share((i) => i % 3 === 0 && i % 5));

  expect(await tab.call('evict', { prefix: '/albums/1/' })).toBe(true);
  expect((await expectTrueTotals(tab)).entries).toBe(1 + COUNT - odd);
  expect(await tab.events('evict')).toHaveLength(1);

  expect(await tab.call('clear', { partition: 'ann' })).toBe(true);
  expect((await expectTrueTotals(tab)).entries).toBe(1 + COUNT - odd - share((i) => i % 3 === 0));
});
