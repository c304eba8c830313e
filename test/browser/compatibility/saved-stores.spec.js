// Each file in test/fixtures is a store as a released version wrote it. They never change.
import { existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { SCHEMA_VERSION } from '../../../dist/sw/store/schema.js';
import { expect, expectTrueTotals, noRetries, test } from '../../support/fixtures.js';
import { BLUE, GREEN, photo, RED, solid } from '../../support/pictures.js';

noRetries();

const FOLDER = 'test/fixtures';
const TILE = { width: 200, scale: 1 };
const TOKEN = { headers: { authorization: 'Bearer one' } };

test('the current schema has a saved store', async ({ site, origin }) => {
  const file = `${FOLDER}/store-v${SCHEMA_VERSION}.json`;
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
    const text = JSON.stringify(await tab.snapshot(), null, 1);
    writeFileSync(file, text.replaceAll(origin.url, 'ORIGIN').replaceAll(other.url, 'OTHER'));
  }
  expect(existsSync(file), `Run this test with SAVE_STORE=1 to write ${file}.`).toBe(true);
});

for (const name of readdirSync(FOLDER)) {
  test(`${name} opens whole`, async ({ site, origin }) => {
    const other = await site.addOrigin();
    const text = readFileSync(`${FOLDER}/${name}`, 'utf8');
    const saved = JSON.parse(text.replaceAll('ORIGIN', origin.url).replaceAll('OTHER', other.url));
    await (await site.blank()).restore(saved, other.serve('/opaque.png', solid(GREEN)));
    await site.open();

    let tab = await site.offline({}, { restart: true });
    expect(await tab.disk()).toMatchObject({
      entries: 5,
      opaqueEntries: 1,
      limits: { maxEntries: 500 },
    });
    expect(await tab.call('pins')).toMatchObject([{ name: 'trip', entries: 1 }]);
    expect(await tab.img('/plain.png')).toBe('blue');

    await tab.call('setPartition', null);
    tab = await site.restart();
    expect([await tab.img('/plain.png'), await tab.img('/varied.png')]).toEqual(['red', 'green']);
    expect((await tab.load('/token.png', TOKEN)).colour).toBe('blue');
    expect((await tab.load('/token.png')).code).toBe('network');
    expect(await tab.load('/photo.jpg', TILE)).toMatchObject({
      colour: 'red',
      natural: '2400x1600',
    });
    expect(await tab.img(`${other.url}/opaque.png`)).toBe('8 wide');

    await tab.call('setLimits', { disk: { maxEntries: 1 } });
    expect(await expectTrueTotals(tab)).toEqual({ bytes: 74, entries: 1 });
  });
}
