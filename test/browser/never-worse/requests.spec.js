import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import express from 'express';
import { fetchWidth, sameAsNoWorker, view, viewAll, wide } from '../../support/control.js';
import { eventually, expect, test } from '../../support/fixtures.js';
import { LASTING } from '../../support/origin.js';
import { RED, solid } from '../../support/pictures.js';
import { html } from '../../support/site.js';

const IMMUTABLE = { 'cache-control': 'max-age=31536000, immutable' };

test("the server sees the page's Referer, or none", async ({ site, origin, engine }) => {
  const cdn = await site.addOrigin();
  const referrers = await sameAsNoWorker(site, async (tab, folder) => {
    const seen = [];
    for (const host of [origin, cdn]) {
      for (const referrerPolicy of ['', 'no-referrer', 'unsafe-url']) {
        const path = `${folder}/${referrerPolicy}a.png`;
        await view(tab, host.serve(path, wide(8)), { referrerPolicy });
        seen.push(host.requests(path)[0].headers.referer ?? 'none');
      }
    }
    return seen;
  });
  // In WebKit, `view` uses a frame with no URL of its own.
  const page = origin.url + (engine === 'webkit' ? '/' : '/empty');
  expect(referrers.slice(0, 2)).toEqual([page, 'none']);
});

for (const how of ['is found to allow CORS', 'is in corsOrigins']) {
  test(`an image that another origin's stylesheet names has its Referer, on a host that ${how}`, async ({
    site,
    engine,
  }) => {
    const cdn = await site.addOrigin();
    const isNamed = how === 'is in corsOrigins';
    site.worker({ corsOrigins: isNamed ? [cdn.url] : [] });
    const publicImage = { 'access-control-allow-origin': '*', ...LASTING };
    cdn.serve('/i/', wide(8), publicImage);
    const referrers = await sameAsNoWorker(site, async (tab, folder) => {
      const name = folder.slice(1);
      await viewAll(
        tab,
        [1, 2, 3, 4].map((i) => `${cdn.url}/i/${name}${i}.png`),
      );
      // As hotlink protection does. A host that the app has named is tried with CORS first.
      const path = `/i/${name}.png`;
      cdn.serve(path, ({ headers }) =>
        headers.referer?.startsWith(cdn.url) ? wide(8) : { status: 403 },
      );
      const css = `body { background: url(${path}) }`;
      const sheet = cdn.serve('/a.css', { body: css, headers: { 'content-type': 'text/css' } });
      await tab.run((href) => void mount(`<link rel="stylesheet" href="${href}">`), sheet);
      const asMade = () => cdn.requests(path).filter(({ headers }) => !headers.origin);
      await eventually(asMade).toHaveLength(1);
      return (isNamed ? asMade() : cdn.requests(path)).map(({ headers }) => headers.referer);
    });
    // WebKit names the page, with no worker too.
    expect(referrers).toEqual([engine === 'webkit' ? `${site.origin.url}/` : `${cdn.url}/a.css`]);
  });
}

test("the server sees the page's client hints", async ({ site, origin, engine }) => {
  test.skip(engine !== 'chromium', 'it lacks client hints');
  const hints = await sameAsNoWorker(site, async (_, folder) => {
    origin.serve(`${folder}/a.png`, wide(8));
    const markup = `<img src="a.png" srcset="a.png 8w" sizes="120px">`;
    origin.serve(`${folder}/page`, html(markup, { 'accept-ch': 'Sec-CH-Width, Sec-CH-DPR' }));
    await site.blank(`${folder}/page`);
    const { headers } = origin.requests(`${folder}/a.png`)[0];
    return [headers['sec-ch-width'], headers['sec-ch-dpr']];
  });
  expect(hints).toEqual(['120', '1']);
});

for (const partition of [null, 'ann']) {
  test(`three views of a file on Express give 200, 304, 304, in partition ${partition}`, async ({
    site,
    origin,
  }, info) => {
    const folder = info.outputPath('static');
    mkdirSync(folder, { recursive: true });
    writeFileSync(join(folder, 'a.png'), wide(11));
    const app = express().use('/static', express.static(folder));
    const url = origin.serve('/static/a.png', (_, response) => void app(response.req, response));
    const tab = await site.open();
    await tab.call('setPartition', partition);
    for (const _ of [1, 2, 3]) {
      expect(await view(tab, url)).toBe(11);
      await tab.disk();
    }
    await eventually(() => origin.requests('/static/').map(({ status }) => status)).toEqual([
      200, 304, 304,
    ]);
  });
}

const REFRESHES = {
  "cache: 'reload'": { cache: 'reload' },
  "cache: 'no-cache'": { cache: 'no-cache' },
  'Cache-Control: no-cache': { headers: { 'cache-control': 'no-cache' } },
  'Cache-Control: max-age=0': { headers: { 'cache-control': 'max-age=0' } },
  PUT: { method: 'PUT' },
  DELETE: { method: 'DELETE' },
};

for (const partition of [null, 'ann']) {
  test(`after a fetch() that asks for news or writes, <img> is new too, in partition ${partition} @slow`, async ({
    site,
    origin,
  }) => {
    const tab = await site.open();
    await tab.call('setPartition', partition);
    for (const [i, [name, init]] of Object.entries(REFRESHES).entries()) {
      for (const path of [`/${i}.png`, `/${i}`]) {
        const url = origin.serve(path, wide(11), IMMUTABLE);
        await view(tab, url);
        await tab.disk();
        origin.serve(path, wide(22), IMMUTABLE);
        expect([await fetchWidth(tab, url, init), await view(tab, url)], `${name} ${path}`).toEqual(
          [22, 22],
        );
      }
    }
  });
}

test('a write counts after a restart, and although the image was viewed while it was under way @slow', async ({
  site,
  origin,
}) => {
  let width = 11;
  let finishUpload;
  const url = origin.serve(
    '/avatar.png',
    ({ method }) =>
      method === 'GET'
        ? wide(width)
        : new Promise((resolve) => {
            finishUpload = resolve;
          }),
    LASTING,
  );
  const tab = await site.open();
  await tab.call('setPartition', 'ann');
  await tab.bytes(url);
  const uploading = tab.fetched(url, { method: 'PUT' });
  await eventually(() => !!finishUpload).toBe(true);
  expect(await view(tab, url)).toBe(11);
  width = 22;
  finishUpload({ status: 204 });
  await uploading;
  expect(await view(await site.restart(), url)).toBe(22);
});

test("a fetch() for JSON at a stored image's path gets the server's JSON @slow", async ({
  site,
  origin,
}) => {
  const json = { body: '{}', headers: { 'content-type': 'application/json' } };
  const reply = ({ headers }) => (headers.accept.includes('json') ? json : wide(11));
  const url = origin.serve('/a.png', reply, { ...LASTING, vary: 'Accept' });
  const tab = await site.open();
  await tab.bytes(url);
  for (const accept of ['application/json', 'application/json, text/plain, */*']) {
    expect(await tab.fetched(url, { headers: { accept } })).toMatchObject({ length: 2 });
  }
  expect(await view(await site.offline(), url)).toBe(11);
});

test('url, redirected and status are true, at the first fetch() and the next', async ({
  site,
  origin,
}) => {
  const seen = await sameAsNoWorker(site, (tab, folder) => {
    const target = origin.serve(`${folder}/a.png`, { status: 203, body: wide(8) }, LASTING);
    const moved = origin.serve(`${folder}/moved.png`, {
      status: 302,
      headers: { location: target },
    });
    return tab.run(
      async (urls) => {
        const seen = [];
        for (const asked of urls) {
          const response = await fetch(asked);
          const { url, redirected, status } = response;
          seen.push([url.split('/').at(-1), redirected, status, (await response.blob()).size > 0]);
        }
        return seen;
      },
      [target, target, moved, moved],
    );
  });
  expect(seen.slice(1, 3)).toEqual([
    ['a.png', false, 203, true],
    ['a.png', true, 203, true],
  ]);
});

test("a stored response's Age counts the time that it was stored", async ({ site, origin }) => {
  const url = origin.serve('/a.png', wide(8), { ...LASTING, age: '100' });
  const tab = await site.open();
  await tab.bytes(url);
  await tab.inWorker('{ const now = Date.now; Date.now = () => now() + 900_000; 0 }');
  const age = Number((await tab.fetched(url)).headers.age);
  expect([age >= 1000, age < 1060]).toEqual([true, true]);
});

test('each tracking pixel is requested once, however many there are', async ({ site }) => {
  const tracker = await site.addOrigin();
  const collect = tracker.serve('/collect', solid(RED, { width: 1, height: 1 }));
  const tab = await site.open();
  await viewAll(
    tab,
    Array.from({ length: 15 }, (_, z) => `${collect}?z=${z}`),
  );
  await tab.disk();
  expect(tracker.log).toHaveLength(15);
});

test('an accept that the app sets counts on another origin, which hides its Vary', async ({
  site,
}) => {
  const cdn = await site.addOrigin();
  const url = cdn.serve(
    '/a.png',
    ({ headers }) => wide(headers.accept === 'image/avif' ? 11 : 22),
    {
      ...LASTING,
      vary: 'Accept',
      'access-control-allow-origin': '*',
    },
  );
  const tab = await site.open();
  const sizes = [];
  for (const accept of ['image/avif', 'image/png'])
    sizes.push((await tab.load(url, { headers: { accept } })).size);
  expect(sizes).toEqual(['11x8', '22x8']);
});

test('a plugin that makes a response of its own costs no revalidation', async ({
  site,
  origin,
}) => {
  site.worker(`{ plugins: [{
    fetchDidSucceed: async ({ response }) => new Response(response.status === 304 ? null : response.body, response),
  }] }`);
  const url = origin.serve('/a.png', wide(11), { 'cache-control': 'no-cache', etag: '"1"' });
  const tab = await site.open();
  await tab.call('setPartition', 'ann');
  for (const _ of [1, 2]) await tab.bytes(url);
  await eventually(() => origin.requests('/a.png').map(({ status }) => status)).toEqual([200, 304]);
});

test('an <img> with CORS follows a redirect to a third origin, and shows offline', async ({
  site,
  origin,
}) => {
  const [api, bucket] = [await site.addOrigin(), await site.addOrigin()];
  const cors = { 'access-control-allow-origin': '*' };
  const moved = { status: 302, headers: { location: bucket.serve('/a.png', wide(11), cors) } };
  const urlsIn = (folder) => [origin, api].map((host) => host.serve(`${folder}.png`, moved, cors));
  const withCors = (tab, folder) => viewAll(tab, urlsIn(folder), { crossOrigin: 'anonymous' });
  expect(await sameAsNoWorker(site, withCors)).toEqual([11, 11]);
  expect(await withCors(await site.offline(), '/ours')).toEqual([11, 11]);
});
