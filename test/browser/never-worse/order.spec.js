import { fetchWidth, view, viewAll, wide } from '../../support/control.js';
import { eventually, expect, test } from '../../support/fixtures.js';
import { LASTING } from '../../support/origin.js';
import { RED, sha256, solid } from '../../support/pictures.js';

const NO_CACHE = { 'cache-control': 'no-cache' };
const numbered = (count) => Array.from({ length: count }, (_, i) => `/p/${i}.png`);

for (const partition of [null, 'ann']) {
  test(`a reload joins no earlier download, which then overwrites nothing, in partition ${partition}`, async ({
    site,
    origin,
  }) => {
    const second = solid(RED, { width: 22, bytes: 50_000 });
    const { url, finish } = origin.hold('/a.png', second, { headers: LASTING });
    const tab = await site.open();
    await tab.call('setPartition', partition);
    const slow = tab.bytes(url);
    await eventually(() => tab.events('progress')).not.toEqual([]);

    origin.serve('/a.png', wide(33), LASTING);
    expect(await fetchWidth(tab, url, { cache: 'reload' })).toBe(33);
    await eventually(() => tab.stored(url)).toBe(true);
    finish();
    expect(await slow).toBe(sha256(second));
    expect(await view(await site.offline(), url)).toBe(33);
  });
}

for (const path of ['/a.png', '/moved.png']) {
  test(`one that joined a download of ${path} survives its starter's abort`, async ({
    site,
    origin,
  }) => {
    const body = solid(RED, { bytes: 400_000 });
    const { url, finish } = origin.hold('/a.png', body, { headers: LASTING });
    origin.serve('/moved.png', { status: 302, headers: { location: url } });
    const tab = await site.open();
    await tab.run(async (path) => {
      const starter = new AbortController();
      await (await fetch(path, { signal: starter.signal })).body.getReader().read();
      const joined = await fetch(path);
      starter.abort();
      window.joined = joined.blob().then(hash);
      await disk();
    }, path);
    finish();
    expect(await tab.run(() => joined)).toBe(sha256(body));
    expect(origin.count('/a.png')).toBe(1);
  });
}

test('120 changed images on a healthy host that takes 250 ms for each all show new @full', async ({
  site,
  origin,
}) => {
  const urls = numbered(120);
  origin.serve('/p/', wide(11), NO_CACHE);
  const tab = await site.open();
  await tab.call('prefetch', urls);
  origin.serve('/p/', () => new Promise((resolve) => setTimeout(resolve, 250, wide(22))), NO_CACHE);
  expect(await viewAll(tab, urls)).toEqual(urls.map(() => 22));
});

test('a silent host is waited for once, and what it sends late is stored @slow', async ({
  site,
  origin,
}) => {
  const urls = numbered(4);
  origin.serve('/p/', wide(11), NO_CACHE);
  const tab = await site.open();
  await tab.call('prefetch', urls);
  const speak = origin.silence();
  origin.serve('/p/', wide(22), NO_CACHE);
  expect(await view(tab, urls[0])).toBe(11);

  // Each of these would lose the race if it had to wait as long as the first.
  for (const url of urls.slice(1)) {
    const patience = new Promise((resolve) => setTimeout(resolve, 2900, 'waited again'));
    expect(await Promise.race([fetchWidth(tab, url), patience])).toBe(11);
  }
  speak();
  await eventually(() => tab.events('update')).toHaveLength(4);
  expect(await viewAll(await site.offline(), urls)).toEqual([22, 22, 22, 22]);
});
