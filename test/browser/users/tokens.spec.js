// A token may expire, rotate, or be out of reach.
import { view, viewAll, wide } from '../../support/control.js';
import { eventually, expect, gate, test } from '../../support/fixtures.js';
import { codeUnder } from '../../support/manual.js';
import { LASTING } from '../../support/origin.js';
import { html, PAGE } from '../../support/site.js';

const IGNORED = `ignoreHeaders: ['authorization']`;
/** It gives `self.token`, and after a 401 takes `self.next`. `self.fault` comes first. */
const worker = (more = IGNORED) => `{
  ${more},
  headers: {
    origins: [location.origin],
    async get(request, { rejected }) {
      await self.fault?.();
      self.renewals = (self.renewals ?? 0) + rejected;
      if (rejected) self.token = self.next;
      return { authorization: self.token ?? 'one' };
    },
  },
}`;
const THROWS = `self.fault = () => { throw new Error('offline'); }; 0`;
const TILES = Array.from({ length: 36 }, (_, i) => `/tiles/${i}.png`);

async function signedIn(site, options) {
  site.worker(worker(options));
  const tab = await site.open();
  await tab.call('setPartition', 'ann');
  return tab;
}

const needsToken =
  (token) =>
  ({ headers }) =>
    headers.authorization === token ? wide(11) : { status: 401 };

test.describe('with the partition option, offline, after the worker was idle', () => {
  const ASKS = `{ partition: async () => (await fetch('/me')).text() }`;

  test.beforeEach(({ site, origin, needs }) => {
    needs('stopping');
    site.worker(ASKS);
    origin.serve('/me', { body: 'ann' });
  });

  test('put stores once setPartition has named the user, however long ago', async ({ site }) => {
    await site.open();
    const tab = await site.offline();
    expect((await tab.put('/a.png', 40)).message).toMatch(/Call setPartition first/);
    await site.stopWorker(tab);
    await tab.call('setPartition', 'ann');
    expect(await tab.put('/a.png', 40)).toBeUndefined();
    await site.stopWorker(tab);
    expect(await tab.put('/b.png', 41)).toBeUndefined();
    expect(await viewAll(tab, ['/a.png', '/b.png'])).toEqual([40, 41]);
  });

  test('put stores for a page whose user the option has named', async ({ site, origin }) => {
    const tab = await site.open();
    await origin.stop();
    await site.stopWorker(tab);
    expect([await tab.put('/a.png', 40), await tab.call('getPartition')]).toEqual([
      undefined,
      'ann',
    ]);
  });

  test('setPartition spares the page a question to the option', async ({ site, origin }) => {
    const tab = await site.open();
    await site.stopWorker(tab);
    origin.serve('/me', (_, response) => void response.destroy());
    await tab.call('setPartition', 'ann');
    const url = origin.serve('/a.png', wide(11));
    expect((await tab.call('prefetch', [url])).stored).toEqual([url]);
  });
});

for (const [name, options] of Object.entries({ ignored: IGNORED, 'in the key': 'debug: false' })) {
  test(`when get throws and the token is ${name}, put stores and prefetch names the cause`, async ({
    site,
    origin,
  }) => {
    const tab = await signedIn(site, options);
    await tab.inWorker(THROWS);
    expect(await tab.put('/upload.png', 40)).toBeUndefined();
    expect(await view(tab, '/upload.png')).toBe(40);
    const url = origin.serve('/a.png', wide(11));
    const { failed } = await tab.call('prefetch', [url]);
    expect(failed[0].error.message).toMatch(/headers.get failed/);
    await tab.call('prefetch', ['/upload.png'], { pin: 'outbox' });
    expect(await tab.call('pins')).toMatchObject([{ name: 'outbox', entries: 1 }]);
  });

  test(`a grid whose token is ${name} and rotates shows and is stored, for one renewal`, async ({
    site,
    origin,
  }) => {
    const rotated = gate();
    origin.serve(
      '/tiles/',
      (request) => rotated.promise.then(() => needsToken('two')(request)),
      LASTING,
    );
    const tab = await signedIn(site, options);
    await tab.inWorker(`self.next = 'two'`);
    const showing = viewAll(tab, TILES.slice(0, 24));
    const storing = tab.call('prefetch', TILES.slice(18));
    await eventually(() => origin.count('/tiles/')).toBeGreaterThan(5);
    rotated.resolve();
    expect(await showing).toEqual(Array(24).fill(11));
    expect((await storing).failed).toEqual([]);
    expect(await tab.inWorker('renewals')).toBe(1);

    await origin.stop();
    expect(await viewAll(tab, TILES)).toEqual(Array(36).fill(11));
    expect(JSON.stringify(await tab.dump())).not.toMatch(/"(one|two)"/);
    // A token that is part of the key has only what was fetched with it.
    await tab.inWorker(`self.token = 'one'`);
    expect(await tab.stored(TILES[0])).toBe(name === 'ignored');
  });
}

test('with no partition and a token in the key, put does not guess whose the image is', async ({
  site,
}) => {
  site.worker(worker('debug: false'));
  const tab = await site.open();
  await tab.inWorker(THROWS);
  expect((await tab.put('/upload.png', 40)).message).toMatch(/headers.get failed/);
});

test('a 401 that no token mends is repeated only with new headers, and renews them once', async ({
  site,
  origin,
}) => {
  origin.serve('/tiles/', { status: 401 });
  const tab = await signedIn(site);
  await tab.inWorker(`self.next = 'two'`);
  for (const url of TILES.slice(0, 3)) expect((await tab.load(url)).status).toBe(401);
  const tokens = origin.requests('/tiles/').map(({ headers }) => headers.authorization);
  expect([tokens, await tab.inWorker('renewals')]).toEqual([['one', 'two', 'two', 'two'], 1]);
});

test('what needs no network does not wait for a token that is no part of the key, after a restart too', async ({
  site,
  origin,
}) => {
  const url = origin.serve('/a.png', needsToken('one'), LASTING);
  await (await signedIn(site)).call('prefetch', [url], { pin: 'trip' });
  const tab = await site.restart();
  await tab.inWorker('self.asked = 0; self.fault = () => { asked++; }; 0');
  expect([await view(tab, url), await tab.stored(url), (await tab.load(url)).from]).toEqual([
    11,
    true,
    'disk',
  ]);
  await tab.put('/upload.png', 40);
  expect(await tab.inWorker('asked')).toBe(0);

  // A download asks, and stores nothing that it got with no token.
  const other = origin.serve('/b.png', ({ headers }) => wide(headers.authorization ? 11 : 9));
  await tab.inWorker(THROWS);
  expect([await view(tab, other), await tab.stored(other)]).toEqual([9, false]);
  await tab.inWorker('self.fault = undefined; 0');
  expect([await view(tab, other), await tab.stored(other)]).toEqual([11, true]);
});

test('on a first visit, an <img> that needs the headers option shows once the worker has control', async ({
  site,
  origin,
}) => {
  const elsewhere = await site.addOrigin();
  site.worker(worker());
  origin.serve('/a.png', needsToken('one'), LASTING);
  origin.serve('/b.png', ({ headers }) => wide(headers.authorization ? 11 : 9), LASTING);
  const images = ['/a.png', '/b.png', `${elsewhere.url}/missing.png`];
  origin.serve('/first', html(PAGE + images.map((src) => `<img src="${src}">`).join('')));
  const tab = await site.blank('/first');
  const widths = () => tab.run(() => [...document.images].map(({ naturalWidth }) => naturalWidth));
  expect(await widths()).toEqual([0, 9, 0]);
  await tab.start({ serviceWorker: '/sw.js' });
  await eventually(widths).toEqual([11, 11, 0]);
  expect(elsewhere.count('/missing.png')).toBe(1);
});

test("the manual's token rotates, and offline all that is stored still works", async ({
  site,
  origin,
}) => {
  let token = 1;
  origin.serve('/api/token', () => ({ body: `t${token}` }));
  origin.serve('/tiles/', (request) => needsToken(`Bearer t${token}`)(request), LASTING);
  const recipe = codeUnder('users.md', 'A token that rotates');
  site.workerScript(
    `const { registerImageCache } = offlineImageCache;
     const readToken = async () => self.token ?? renewToken();
     const renewToken = async () => (self.token = await (await fetch('/api/token')).text());
     ${recipe.replace('https://api.example.com', origin.url)}`,
  );
  let tab = await site.open();
  await tab.call('setPartition', 'ann');
  await tab.inWorker('renewToken()');
  expect(await viewAll(tab, TILES.slice(0, 9))).toEqual(Array(9).fill(11));
  token++;
  expect(await viewAll(tab, TILES.slice(9, 18))).toEqual(Array(9).fill(11));
  expect(origin.count('/api/token')).toBe(2);

  tab = await site.offline();
  await tab.put('/upload.png', 40);
  expect(await viewAll(tab, [TILES[0], TILES[17], '/upload.png'])).toEqual([11, 11, 40]);
});
