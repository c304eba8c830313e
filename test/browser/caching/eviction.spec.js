import { eventually, expect, noRetries, test } from '../../support/fixtures.js';
import { LASTING } from '../../support/origin.js';
import { BLUE, GREEN, RED, solid } from '../../support/pictures.js';

noRetries();

test('after evict the next load gives the new file, whatever the HTTP cache holds', async ({
  site,
  origin,
}) => {
  const url = origin.serve('/a.png', solid(RED), LASTING);
  // Before there is a worker, so that the HTTP cache surely has it.
  await (await site.blank()).fetched(url);
  let tab = await site.open();
  await tab.load(url);
  origin.serve('/a.png', solid(GREEN), LASTING);
  expect(await tab.call('evict', url)).toBe(true);
  expect(await tab.call('evict', url)).toBe(false);
  expect((await tab.load(url)).colour).toBe('green');

  origin.serve('/a.png', solid(BLUE), LASTING);
  await tab.call('evict', url);
  tab = await site.restart({}, { keepHttpCache: true });
  expect(await tab.img(url)).toBe('blue');
});

test('a load right after evict, with no wait between, gets the new file', async ({
  site,
  origin,
}) => {
  const url = origin.serve('/a.png', solid(RED));
  const tab = await site.open();
  await tab.load(url);
  origin.serve('/a.png', solid(GREEN));
  const [, image] = await tab.run((url) => Promise.all([client.evict(url), load(url)]), url);
  expect(image.colour).toBe('green');
  expect(await tab.stored(url)).toBe(true);
});

for (const call of ['evict', 'clear']) {
  test(`${call} during a download lets nothing be written afterwards`, async ({ site, origin }) => {
    const held = ['/own.png', '/plain.png'].map((path) =>
      origin.hold(path, solid(RED, { bytes: 90_000 })),
    );
    const tab = await site.open();
    const loading = Promise.all([tab.load(held[0].url), tab.img(held[1].url)]);
    await eventually(() => origin.count('/own.png') + origin.count('/plain.png')).toBe(2);
    expect((await tab.call('status', held[0].url)).pending).toBe(true);
    for (const { url, finish } of held) {
      await tab.call(call, call === 'evict' ? url : {});
      finish();
    }
    expect(await loading).toMatchObject([{ colour: 'red' }, 'red']);
    expect(await tab.call('stats')).toMatchObject({ disk: { entries: 0 }, memory: { entries: 0 } });
  });
}

test('evict drops every size in other tabs, and a held bitmap lasts until released', async ({
  site,
  origin,
}) => {
  const [url, kept] = ['/a.png', '/b.png'].map((path) => origin.serve(path, solid(RED)));
  const [tab, other] = [await site.open(), await site.open()];
  await other.run(
    async (url, kept) => {
      await Promise.all([load(url, { width: 2 }), load(url, { width: 4 }), load(kept)]);
      window.held = await client.load(url);
    },
    url,
    kept,
  );
  await tab.call('evict', url);
  await eventually(() => other.events('evict')).toEqual([{ type: 'evict', url, reason: 'evict' }]);
  expect(await other.memory()).toMatchObject({ entries: 1, liveBytes: 256 });
  expect(await other.call('peek', url)).toBeUndefined();
  expect(await other.run(() => [colour(held.bitmap), held.outdated])).toEqual(['red', true]);
  expect(await other.run(() => [held.release(), held.bitmap.width][1])).toBe(0);
});

test('a plain <img> that is given freshUrl shows the new picture after evict', async ({
  site,
  origin,
}) => {
  const url = origin.serve('/a.png', solid(RED), LASTING);
  const tab = await site.open();
  await tab.run((url) => {
    window.image = document.body.appendChild(Object.assign(new Image(), { src: url }));
    return image.decode();
  }, url);
  origin.serve('/a.png', solid(GREEN), LASTING);
  await tab.call('evict', url);
  expect(await tab.img(await tab.call('freshUrl', url))).toBe('green');
});

test('a new plain <img> with the same URL shows the new picture after evict', async ({
  site,
  origin,
  engine,
}) => {
  test.skip(engine === 'firefox', "it lacks a way to flush a document's image cache");
  const url = origin.serve('/a.png', solid(RED), LASTING);
  const tab = await site.open();
  await tab.run(
    (url) => document.body.appendChild(Object.assign(new Image(), { src: url })).decode(),
    url,
  );
  origin.serve('/a.png', solid(GREEN), LASTING);
  await tab.call('evict', url);
  expect(await tab.img(url)).toBe('green');
  expect(origin.count('/a.png')).toBe(2);
});

test('a load after evict does not join the download from before', async ({ site, origin }) => {
  const { url, finish } = origin.hold('/a.png', solid(RED, { bytes: 90_000 }));
  const tab = await site.open();
  // With a partition, the route and so the download's key are the same before and after.
  await tab.call('setPartition', 'ann');
  const before = tab.bytes(url);
  await eventually(() => tab.events('progress')).not.toEqual([]);
  await tab.call('evict', url);
  origin.serve('/a.png', solid(GREEN));
  await tab.run(
    (url) =>
      new Promise((onProgress) => Object.assign(window, { after: load(url, { onProgress }) })),
    url,
  );
  finish();
  await before;
  expect((await tab.run(() => after)).colour).toBe('green');
});

test('an eviction wins against a write that was already waiting for storage', async ({
  site,
  origin,
}) => {
  const { url, finish } = origin.hold('/a.png', solid(RED, { bytes: 90_000 }));
  const tab = await site.open();
  // An opaque body is written before its entry, so nothing but the last check can stop that entry.
  const cdn = await site.addOrigin();
  const opaque = cdn.hold('/b.png', solid(RED, { bytes: 90_000 }));
  await tab.inWorker(`{
    const { put } = Cache.prototype;
    Cache.prototype.put = function (...args) {
      const writing = put.apply(this, args);
      self.written ??= writing;
      return writing;
    };
    0;
  }`);
  const showing = Promise.all([tab.img(url), tab.call('prefetch', [opaque.url])]);
  await eventually(() => tab.inWorker('!!self.written')).toBe(true);
  // The page may ask for them again after the eviction, and a new download would rightly be stored.
  origin.serve('/a.png', () => ({ status: 404 }));
  cdn.serve('/b.png', () => ({ status: 404 }));
  await tab.call('evict', [url, opaque.url]);
  finish();
  opaque.finish();
  await showing;
  await tab.inWorker('written.then(() => {})');
  await eventually(async () => (await tab.dump()).opaque).toEqual([]);
  expect(await tab.disk()).toMatchObject({ entries: 0, opaqueEntries: 0 });
});

test('evict resolves only once a busy tab has dropped the picture too', async ({
  site,
  origin,
}) => {
  const url = origin.serve('/a.png', solid(RED));
  const [tab, busy] = [await site.open(), await site.open()];
  await busy.load(url);
  await busy.run(() => {
    const block = () => {
      for (const end = Date.now() + 500; Date.now() < end; );
    };
    client.addEventListener('evict', () => {
      block();
      window.droppedAt = Date.now();
    });
  });
  const resolvedAt = await tab.run((url) => client.evict(url).then(Date.now), url);
  expect(await busy.run(() => until(() => window.droppedAt))).toBeLessThanOrEqual(resolvedAt);
});
