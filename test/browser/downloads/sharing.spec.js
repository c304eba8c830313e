import { IMAGE_ACCEPT } from '../../../dist/common/http/fetch.js';
import { eventually, expect, gate, test } from '../../support/fixtures.js';
import { painted, quarters, RED, sha256, solid } from '../../support/pictures.js';

const BODY = solid(RED, { bytes: 400_000 });

/** Starts loads that a test can watch and abort. */
function begin(url, count) {
  window.loads = Array.from({ length: count }, (_, i) => {
    const one = { controller: new AbortController(), progress: [] };
    const options = {
      width: i + 1,
      signal: one.controller.signal,
      onProgress: (p) => one.progress.push(p),
    };
    one.result = client.load(url, options).then(
      (image) => colour(image.bitmap),
      (reason) => `${reason}`,
    );
    return one;
  });
  return until(() => loads.every(({ progress }) => progress.some(({ loaded }) => loaded > 0)));
}

test('twenty loads in two tabs make one download, and each can abort alone', async ({
  site,
  origin,
}) => {
  const { url, finish } = origin.hold('/a.png', BODY);
  const tabs = [await site.open(), await site.open()];
  for (const tab of tabs) await tab.run(begin, url, 10);
  await tabs[0].run(() => loads[0].controller.abort('enough'));
  finish();
  const results = await Promise.all(
    tabs.map((tab) => tab.run(() => Promise.all(loads.map(({ result }) => result)))),
  );
  expect(results.flat()).toEqual(['enough', ...Array(19).fill('red')]);
  expect(origin.count('/a.png')).toBe(1);
  expect(await tabs[0].events('error')).toEqual([]);
});

test('the connection closes when the last load aborts', async ({ site, origin }) => {
  const { url } = origin.hold('/a.png', BODY);
  const tabs = [await site.open(), await site.open()];
  const abortAll = () => {
    for (const { controller } of loads) controller.abort();
    return disk();
  };
  for (const tab of tabs) await tab.run(begin, url, 2);
  await tabs[0].run(abortAll);
  expect(origin.requests('/a.png')).toMatchObject([{ open: true }]);
  await tabs[1].run(abortAll);
  await eventually(() => origin.requests('/a.png')).toMatchObject([{ open: false }]);
});

test('a miss streams to <img> as it arrives, and a load joins it', async ({ site, origin }) => {
  const body = await painted(600, 400, (x, y) => [255, (x * y) % 7, (x ^ y) % 5, 255])
    .png({ compressionLevel: 0 })
    .toBuffer();
  const { url, finish } = origin.hold('/a.png', body);
  const tab = await site.open();
  await tab.run((url) => {
    window.image = document.body.appendChild(Object.assign(new Image(), { src: url }));
    return until(() => image.naturalWidth === 600);
  }, url);
  expect(await tab.run(() => image.complete)).toBe(false);
  await tab.run(begin, url, 1);
  finish();
  await tab.run(() => Promise.all([image.decode(), loads[0].result]));
  expect(origin.count('/a.png')).toBe(1);
});

test('a page that stops reading closes the connection', async ({ site, origin }) => {
  const { url } = origin.hold('/a.png', BODY);
  await (await site.open()).run(async (url) => {
    const controller = new AbortController();
    const reader = (await fetch(url, { signal: controller.signal })).body.getReader();
    await reader.read();
    controller.abort();
  }, url);
  await eventually(() => origin.requests('/a.png')).toMatchObject([{ open: false }]);
});

function expectSteady(reports, total) {
  const loaded = reports.map((report) => report.loaded);
  expect(loaded).toEqual(loaded.toSorted((a, b) => a - b));
  expect(reports.length).toBeGreaterThan(1);
  expect(reports.at(-1)).toMatchObject({ loaded: BODY.length, total: BODY.length });
  for (const report of reports.slice(0, -1)) {
    expect(report.total).toBe(total);
    expect(report.loaded).toBeLessThanOrEqual(BODY.length - (total ? 1 : 0));
  }
}

for (const length of [true, false]) {
  test(`progress never falls and ends once, ${length ? 'with' : 'without'} a length`, async ({
    site,
    origin,
  }) => {
    const [plain, own] = ['/plain.png', '/own.png'].map((path) =>
      origin.hold(path, BODY, { length }),
    );
    const tab = await site.open();
    const eventsFor = async ({ url }) =>
      (await tab.events('progress')).filter((event) => event.url === url);
    const shown = tab.img(plain.url);
    await tab.run(begin, own.url, 1);
    await eventually(() => eventsFor(plain)).not.toEqual([]);
    plain.finish();
    own.finish();
    await Promise.all([shown, tab.run(() => loads[0].result)]);
    await eventually(async () => (await eventsFor(plain)).at(-1)).toMatchObject({
      loaded: BODY.length,
      total: BODY.length,
    });

    const total = length ? BODY.length : undefined;
    expectSteady(await eventsFor(plain), total);
    expectSteady(await eventsFor(own), total);
    expectSteady(await tab.run(() => loads[0].progress), total);
  });
}

test('progress never passes its total when the body is compressed', async ({ site }) => {
  const { gzipSync } = await import('node:zlib');
  const other = await site.addOrigin();
  const url = other.serve('/a.png', gzipSync(BODY), {
    'content-encoding': 'gzip',
    'access-control-allow-origin': '*',
  });
  const tab = await site.open();
  expect(await tab.bytes(url)).toBe(sha256(BODY));
  const reports = await tab.events('progress');
  expect(reports.filter(({ loaded, total }) => loaded >= total)).toMatchObject([
    { total: BODY.length },
  ]);
});

test('a request that the server never answers does not hold up later ones for good @full', async ({
  site,
  origin,
}) => {
  const { url } = origin.hold('/a.png', BODY, { share: 0 });
  const tab = await site.open();
  const ask = () => tab.run((url) => void fetch(url).catch(() => {}), url);
  await ask();
  await eventually(() => origin.count('/a.png')).toBe(1);
  origin.serve('/a.png', BODY);
  await eventually(async () => (await tab.call('status', url)).pending).toBe(false);
  expect(await tab.img(url)).toBe('red');
});

// With another `Accept` it turns out to need a download of its own, and does not wait for the first.
for (const accept of ['*/*', IMAGE_ACCEPT]) {
  test(`through the headers option and a redirect, a fetch() of ${accept} survives its starter's abort`, async ({
    site,
    origin,
  }) => {
    site.worker(`{ headers: { origins: [location.origin], get: () => ({ 'x-token': 'one' }) } }`);
    const cdn = await site.addOrigin();
    const headers = { 'access-control-allow-origin': '*' };
    const { url: location, finish } = cdn.hold('/a.png', BODY, { headers });
    const url = origin.serve('/a.png', { status: 302, headers: { location } });
    const tab = await site.open();
    const joinAndAbort = async (url, accept) => {
      const starter = new AbortController();
      await new Promise((onProgress) => {
        client.blob(url, { signal: starter.signal, onProgress }).catch(() => {});
      });
      const response = await fetch(url, { headers: { accept } });
      starter.abort();
      await disk();
      window.joined = response.blob().then(hash, String);
    };
    await tab.run(joinAndAbort, url, accept);
    finish();
    expect(await tab.run(() => joined)).toBe(sha256(BODY));
    expect(cdn.count('/a.png')).toBe(accept === IMAGE_ACCEPT ? 1 : 2);
  });
}

for (const accept of ['*/*', IMAGE_ACCEPT]) {
  test(`a fetch() of ${accept} survives its starter's abort before a slow redirect @engines`, async ({
    site,
    origin,
  }) => {
    site.worker(`{ headers: { origins: [location.origin], get: () => ({ 'x-token': 'one' }) } }`);
    const cdn = await site.addOrigin();
    const location = cdn.serve('/a.png', BODY, { 'access-control-allow-origin': '*' });
    const aborted = gate();
    const redirect = { status: 302, headers: { location } };
    const url = origin.serve('/a.png', () => aborted.promise.then(() => redirect));
    const tab = await site.open();
    await tab.run((url) => {
      window.starter = new AbortController();
      client.blob(url, { signal: starter.signal }).catch(() => {});
    }, url);
    await eventually(() => origin.count('/a.png')).toBe(1);
    const joined = tab.fetched(url, { headers: { accept } });
    await eventually(async () => (await tab.disk()).misses).toBe(2);
    await tab.run(() => starter.abort());
    await tab.disk();
    aborted.resolve();
    expect(await joined).toMatchObject({ hash: sha256(BODY) });
  });
}

for (const format of ['webp', 'avif']) {
  test(`two sizes that are both larger than a rotated ${format} each get its bytes`, async ({
    site,
    origin,
  }) => {
    const file = await quarters(40, 20)
      .withMetadata({ orientation: 6 })
      .toFormat(format)
      .toBuffer();
    const headers = { 'content-type': `image/${format}` };
    const { url, finish } = origin.hold(`/a.${format}`, file, { headers });
    const tab = await site.open();
    const both = Promise.all([100, 200].map((width) => tab.bytes(`${url}?oic-w=${width}`)));
    await eventually(async () => (await tab.disk()).misses).toBe(2);
    finish();
    expect(await both).toEqual([sha256(file), sha256(file)]);
  });
}
