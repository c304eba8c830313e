// With no worker the page fetches by itself, and should cost the server what a plain fetch would.
import { expect, test } from '../../support/fixtures.js';
import { GREEN, RED, solid } from '../../support/pictures.js';

const FRESH = { 'cache-control': 'max-age=3600' };

async function openDirect(site) {
  const tab = await site.blank();
  await tab.start({ retries: 0 });
  return tab;
}

/** Loads past the memory tier. */
async function colourOf(tab, url, options) {
  await tab.call('trim');
  return (await tab.load(url, options)).colour;
}

test('it keeps no pixels of a no-store image', async ({ site, origin }) => {
  const url = origin.serve('/a.png', solid(RED), { 'cache-control': 'private, No-Store' });
  const tab = await openDirect(site);
  await tab.load(url);
  origin.serve('/a.png', solid(GREEN));
  expect(await tab.load(url)).toMatchObject({ from: 'network', colour: 'green' });
  expect((await tab.load(url)).from).toBe('memory');
});

const REMOVALS = {
  evict: ['evict', '/a.png'],
  'evict of a list': ['evict', ['/a.png']],
  'evict of a prefix': ['evict', { prefix: '/a' }],
  clear: ['clear'],
};

for (const [name, call] of Object.entries(REMOVALS)) {
  test(`it uses the HTTP cache, but for one request after ${name}`, async ({ site, origin }) => {
    const url = origin.serve('/a.png', solid(RED), FRESH);
    const tab = await openDirect(site);
    await tab.load(url);
    origin.serve('/a.png', solid(GREEN), FRESH);
    expect(await colourOf(tab, url)).toBe('red');

    await tab.call(...call);
    expect([await colourOf(tab, url), await colourOf(tab, url)]).toEqual(['green', 'green']);
    expect(origin.count('/a.png')).toBe(2);
  });
}

test("a known user's images stay out of the HTTP cache", async ({ site, origin }) => {
  const url = origin.serve('/a.png', solid(RED), FRESH);
  const tab = await openDirect(site);
  await tab.load(url, { headers: { authorization: 'ann' } });
  await tab.call('setPartition', 'ann');
  await tab.load(url);
  origin.serve('/a.png', solid(GREEN), FRESH);
  await tab.call('setPartition', null);
  expect(await colourOf(tab, url)).toBe('green');
});
