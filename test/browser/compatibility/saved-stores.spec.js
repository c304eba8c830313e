// Each `store-v` file in test/fixtures is a store as a released version wrote it. They never change.
import { existsSync, readdirSync } from 'node:fs';
import { SCHEMA_VERSION } from '../../../dist/sw/store/schema.js';
import { expect, expectTrueTotals, noRetries, test } from '../../support/fixtures.js';
import { BLUE, GREEN, photo, RED, solid } from '../../support/pictures.js';
import { fileOfFixture, recordFixture, restoreFixture } from '../../support/saved.js';

noRetries();

const TILE = { width: 200, scale: 1 };
const TOKEN = { headers: { authorization: 'Bearer one' } };

test('the current schema has a saved store', async ({ site, origin }) => {
  const name = `store-v${SCHEMA_VERSION}`;
  const file = fileOfFixture(name);
  if (process.env.SAVE_STORE && !existsSync(file)) {
    const other = await site.addOrigin();
    const tab = await site.open();
    await tab.call('setLimits', { disk: { maxEntries: 500 } });
    await tab.img(origin.serve('/plain.png', solid(RED), { etag: '"1"' }));
    await tab.img(origin.serve('/varied.png', solid(GREEN), { vary: 'Accept' }));
    await tab.bytes(origin.serve('/token.png', solid(BLUE)), TOKEN);
    await tab.call('prefetch', [other.serve('/opaque.png', solid(GREEN))], { pin: 'far' });
    const thumbnail = { ...TILE, store: { original: false } };
    await tab.call('prefetch', [origin.serve('/photo.jpg', await photo(RED))], thumbnail);
    await tab.call('setPartition', 'ann');
    await tab.call('prefetch', [origin.serve('/plain.png', solid(BLUE))], { pin: 'trip' });
    await tab.disk();
    await recordFixture(site, name, tab, other);
  }
  expect(existsSync(file), `Run this test with SAVE_STORE=1 to write ${file}.`).toBe(true);
});

const STORES = readdirSync('test/fixtures').flatMap((file) => /^store-v\d+/.exec(file) ?? []);

for (const name of STORES) {
  test(`${name} opens whole`, async ({ site }) => {
    const { other, saved } = await restoreFixture(site, name);
    const [{ records }] = Object.values(saved.databases);
    const { bytes } = Object.fromEntries(records.meta).totals;
    await site.open();

    let tab = await site.offline({}, { restart: true });
    expect(await tab.disk()).toMatchObject({
      entries: 5,
      bytes,
      pinnedEntries: 2,
      opaqueEntries: 1,
      limits: { maxEntries: 500 },
    });
    expect(await tab.call('pins')).toMatchObject([{ name: 'trip', entries: 1 }]);
    expect(await tab.run(async () => (await Array.fromAsync(client.entries())).length)).toBe(1);
    expect(await tab.img('/plain.png')).toBe('blue');

    await tab.call('setPartition', null);
    tab = await site.restart();
    expect([await tab.img('/plain.png'), await tab.img('/varied.png')]).toEqual(['red', 'green']);
    expect((await tab.load('/token.png', TOKEN)).colour).toBe('blue');
    expect((await tab.load('/token.png')).code).toBe('network');
    // A load may add a rendition.
    expect(await expectTrueTotals(tab)).toEqual({ bytes, entries: 5 });
    expect(await tab.load('/photo.jpg', TILE)).toMatchObject({
      colour: 'red',
      natural: '2400x1600',
    });
    expect(await tab.img(`${other.url}/opaque.png`)).toBe('8 wide');
    expect(await tab.call('pins')).toMatchObject([{ name: 'far', entries: 1 }]);
    expect(await expectTrueTotals(tab)).toMatchObject({ entries: 5 });

    await tab.call('setLimits', { disk: { maxEntries: 1 } });
    expect(await expectTrueTotals(tab)).toEqual({ bytes: 74, entries: 1 });
  });
}
