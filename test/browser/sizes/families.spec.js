import { view, viewAll, wide } from '../../support/control.js';
import { eventually, expect, expectTrueTotals, noRetries, test } from '../../support/fixtures.js';
import { LASTING } from '../../support/origin.js';

noRetries();

const next = (width, source = '/a.jpg') =>
  `/_next/image?url=${encodeURIComponent(source)}&w=${width}&q=75`;

/** An optimiser whose pictures are a tenth as wide as was asked, and `more` pixels. */
function optimise(host, more = 0) {
  host.serve('/_next/image', ({ query }) => wide(query.get('w') / 10 + more), LASTING);
}

test("offline a size that was never seen shows the best stored one, and online it is the server's", async ({
  site,
  origin,
}) => {
  optimise(origin);
  let tab = await site.open();
  await viewAll(tab, [next(320), next(640), next(2000)]);
  expect(await view(tab, next(1080))).toBe(108);

  tab = await site.offline();
  const asked = [next(100), next(500), next(1200), next(3000), '/a.jpg', next(640, '/b.jpg')];
  expect(await viewAll(tab, asked)).toEqual([32, 64, 200, 200, 200, 0]);
  expect((await tab.load(next(500))).size).toBe('64x8');
});

test('status and evict by the source reach every size, in the HTTP cache and in memory too', async ({
  site,
  origin,
}) => {
  optimise(origin);
  const tab = await site.open();
  await viewAll(tab, [next(320), next(320, '/b.jpg')]);
  await tab.load(next(640));
  expect(await tab.stored('/a.jpg')).toBe(true);

  optimise(origin, 1);
  expect(await tab.call('evict', '/a.jpg')).toBe(true);
  expect([await tab.stored('/a.jpg'), (await expectTrueTotals(tab)).entries]).toEqual([false, 1]);
  expect(await viewAll(tab, [next(320), next(320, '/b.jpg')])).toEqual([33, 32]);
  expect((await tab.load(next(640))).size).toBe('65x8');
});

test('evict reaches the sizes of a source that Nuxt has percent-encoded', async ({
  site,
  origin,
}) => {
  const sizes = [
    ['/my photo.png', 'my%20photo.png'],
    ['/our photo.png', 'our%2520photo.png'],
    ['/a+b.png', 'a%2Bb.png'],
    ['https://cms.example/a.png?v=2', 'https://cms.example/a.png%3Fv=2'],
  ];
  const tab = await site.open();
  for (const [source, encoded] of sizes) {
    const path = `/_ipx/w_600/${encoded}`;
    await tab.bytes(origin.serve(path, wide(11), LASTING));
    origin.serve(path, wide(22), LASTING);
    expect([await tab.call('evict', source), await view(tab, path)], source).toEqual([true, 22]);
  }
});

test('evicting the source stops the write of a size that is on its way', async ({
  site,
  origin,
}) => {
  const { finish } = origin.hold('/_next/image', wide(64), { headers: LASTING });
  const tab = await site.open();
  const loading = tab.bytes(next(640));
  await eventually(() => origin.count('/_next/image')).toBe(1);
  await tab.call('evict', '/a.jpg');
  finish();
  await loading;
  expect((await tab.disk()).entries).toBe(0);
});

test('a prefetch of the source makes every size work offline', async ({ site, origin }) => {
  await (await site.open()).call('prefetch', [origin.serve('/a.jpg', wide(300))]);
  expect(await viewAll(await site.offline(), [next(640), next(3840)])).toEqual([300, 300]);
});

test('families never cross partitions or app headers', async ({ site, origin }) => {
  optimise(origin);
  let tab = await site.open();
  await tab.bytes(next(320), { headers: { authorization: 'ann' } });
  await tab.call('setPartition', 'bob');
  await tab.bytes(next(640));

  tab = await site.offline();
  expect(await view(tab, next(100))).toBe(64);
  await tab.call('setPartition', null);
  expect(await view(tab, next(100))).toBe(0);
  expect((await tab.load(next(100), { headers: { authorization: 'ann' } })).size).toBe('32x8');
});

test("one host cannot name another's image as its source and so replace it", async ({
  site,
  origin,
}) => {
  const other = await site.addOrigin();
  site.worker({ corsOrigins: [other.url] });
  other.serve('/_next/image', wide(66), { ...LASTING, 'access-control-allow-origin': '*' });
  const claim = (width) => other.url + next(width, `${origin.url}/a.jpg`);
  await view(await site.open(), claim(640));

  const tab = await site.offline();
  expect(await viewAll(tab, [claim(320), '/a.jpg', next(640)])).toEqual([66, 0, 0]);
  expect(await tab.stored('/a.jpg')).toBe(false);
});

test('sourceOf teaches it another CDN, and one that throws breaks nothing', async ({
  site,
  origin,
}) => {
  site.worker(`{ sourceOf(url) {
    const [, width, source] = /^\\/w_(\\d+)(\\/.*)/.exec(url.pathname);
    return { source, width: Number(width) };
  } }`);
  const tab = await site.open();
  expect(
    await viewAll(tab, [origin.serve('/w_50/a.jpg', wide(50)), origin.serve('/b.png', wide(8))]),
  ).toEqual([50, 8]);
  await eventually(async () => (await tab.logs()).join()).toContain('options.sourceOf failed');
  expect(await view(await site.offline(), '/w_90/a.jpg')).toBe(50);
});

test("a source that cannot be stored is not taken for stored by its family's sake", async ({
  site,
  origin,
}) => {
  origin.serve('/_next/image', wide(64), LASTING);
  origin.serve('/a.png', wide(64), { 'cache-control': 'no-store' });
  const tab = await site.open();
  await tab.call('prefetch', ['/_next/image?url=%2Fa.png&w=64']);
  const { failed } = await tab.call('prefetch', ['/a.png?oic-w=16'], { pin: 'trip' });
  expect([failed[0].error.code, origin.count('/a.png')]).toEqual(['not-cached', 1]);
});

const OTHERS = {
  Nuxt: ['/_ipx/w_600/photos/1.jpg', '/photos/1.jpg'],
  'Astro on Vercel': ['/_vercel/image?url=_astro%2Fa.png&w=600', '/_astro/a.png'],
  'Astro on Netlify': ['/.netlify/images?url=_astro%2Fa.png&w=600', '/_astro/a.png'],
};

for (const [name, [member, source]] of Object.entries(OTHERS)) {
  test(`a size from ${name} stands in for its source, and goes with it`, async ({
    site,
    origin,
  }) => {
    origin.serve(member.split('?')[0], wide(600));
    const tab = await site.open();
    await tab.bytes(member);
    await origin.stop();
    expect(await view(tab, source)).toBe(600);
    await tab.call('evict', source);
    expect(await view(tab, member)).toBe(0);
  });
}

test('a crop stands in for no other shape, and is evicted with its source', async ({
  site,
  origin,
}) => {
  const at = (size) => `/.netlify/images?url=/a.png&${size}`;
  origin.serve('/.netlify/images', wide(50));
  const tab = await site.open();
  await tab.bytes(at('w=50&h=50&fit=cover'));
  await origin.stop();
  const others = [at('w=99&h=99&fit=cover'), at('w=99&h=33&fit=cover'), at('w=99'), '/a.png'];
  expect(await viewAll(tab, others)).toEqual([50, 0, 0, 0]);
  expect(await tab.stored('/a.png')).toBe(false);
  await tab.call('evict', '/a.png');
  expect((await tab.disk()).entries).toBe(0);
});

test('sourceOf can say that a URL is no member', async ({ site, origin }) => {
  site.worker('{ sourceOf: () => false }');
  origin.serve('/_next/image', wide(64));
  const tab = await site.open();
  await tab.bytes('/_next/image?url=%2Fa.png&w=64');
  await tab.call('evict', '/a.png');
  await origin.stop();
  expect(await viewAll(tab, ['/a.png', '/_next/image?url=%2Fa.png&w=64'])).toEqual([0, 64]);
});
