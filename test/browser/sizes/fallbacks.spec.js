// A size never breaks an image.
import { expect, test } from '../../support/fixtures.js';
import { animation, BLUE, photo, RED, sha256, solid, untidyFiles } from '../../support/pictures.js';
import { openPlain, shown } from './plain-page.js';

const FRESH = { 'cache-control': 'max-age=3600' };
const SMALL = solid(RED, { width: 40, height: 20 });

function undecodable() {
  const png = Buffer.from(SMALL);
  png[25] = 5; // No such colour type.
  return png;
}

test('what cannot be resized, or need not be, is served as it is, offline too', async ({
  site,
  origin,
}) => {
  site.worker({ maxPixels: 1000 });
  const svg = '<svg xmlns="http://www.w3.org/2000/svg" width="40" height="20"/>';
  const files = {
    'animated.gif': await animation([RED, BLUE], 'gif'),
    'animated.webp': await animation([RED, BLUE], 'webp'),
    'drawing.svg': Buffer.from(svg),
    'undecodable.png': undecodable(),
    'over-the-limit.png': solid(RED, { width: 40, height: 40 }),
    'small-enough.png': solid(RED, { width: 10, height: 10 }),
  };
  const expectOriginals = async (tab) => {
    for (const [name, body] of Object.entries(files)) {
      expect((await tab.fetched(`/${name}?oic-w=10`)).hash, name).toBe(sha256(body));
    }
    expect(await shown(tab, '/control.png?oic-w=10')).toBe('red 10x5');
  };
  for (const [name, body] of Object.entries(files)) origin.serve(`/${name}`, body, FRESH);
  origin.serve('/control.png', SMALL, FRESH);
  await expectOriginals(await openPlain(site));
  await site.offline();
  await expectOriginals(await openPlain(site));
});

test('a size that makes no sense gives the original', async ({ site, origin }) => {
  origin.serve('/a.png', SMALL, FRESH);
  const tab = await openPlain(site);
  for (const size of [
    'w=0',
    'w=-5',
    'w=wide',
    'w=',
    'w=999999999',
    'fit=cover',
    'w=10&oic-fit=fill',
  ]) {
    expect(await shown(tab, `/a.png?oic-${size}`), size).toBe('red 40x20');
  }
  expect(origin.requests('/a.png').map(({ query }) => `${query}`)).toEqual(['']);
});

test('a host without CORS gives the original, and one with it the size', async ({ site }) => {
  const [closed, open] = [await site.addOrigin(), await site.addOrigin()];
  site.worker({ corsOrigins: [open.url] });
  closed.serve('/a.png', SMALL, FRESH);
  open.serve('/a.png', SMALL, { ...FRESH, 'access-control-allow-origin': '*' });
  const tab = await openPlain(site);
  expect(await tab.img(`${closed.url}/a.png?oic-w=10`)).toBe('40 wide');
  expect(await tab.img(`${open.url}/a.png?oic-w=10`)).toBe('10 wide');
  expect(closed.log.filter(({ query }) => query.size > 0)).toEqual([]);
});

test('an error comes as the server sent it, and an image that may not be stored is still resized', async ({
  site,
  origin,
}) => {
  origin.serve('/missing.png', { status: 404, body: SMALL });
  origin.serve('/secret.png', SMALL, { 'cache-control': 'no-store' });
  const tab = await openPlain(site);
  expect(await tab.fetched('/missing.png?oic-w=10')).toMatchObject({
    status: 404,
    hash: sha256(SMALL),
  });
  expect(await shown(tab, '/secret.png?oic-w=10')).toBe('red 10x5');
  expect((await (await site.open()).disk()).bytes).toBe(0);
});

test('a worker that cannot encode serves the original', async ({ site, origin }) => {
  origin.serve('/a.jpg', await photo(RED), FRESH);
  const tab = await openPlain(site);
  await tab.inWorker('delete self.OffscreenCanvas');
  expect(await shown(tab, '/a.jpg?oic-w=200')).toBe('red 2400x1600');
});

test('files with untidy ends are resized', async ({ site, origin }) => {
  const tab = await openPlain(site);
  for (const [name, body] of Object.entries(await untidyFiles())) {
    expect(await shown(tab, `${origin.serve(`/${name}`, body, FRESH)}?oic-w=16`), name).toBe(
      'red 16x12',
    );
  }
});
