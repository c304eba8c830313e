import { expect, test } from '../../support/fixtures.js';
import { BLUE, RED, sha256, solid } from '../../support/pictures.js';
import { html } from '../../support/site.js';

const GOOD = solid(RED, { bytes: 50_000 });

const BAD = {
  'a login page': ['not-an-image', html('<!doctype html><h1>Sign in <svg></svg></h1>')],
  'a login page called an image': ['not-an-image', Buffer.from('<html>Sign in</html>')],
  'an empty body': ['not-an-image', Buffer.alloc(0)],
  'half a file with its own length': ['not-an-image', GOOD.subarray(0, 25_000)],
  'a cut download': [
    'network',
    (_, response) => {
      response
        .writeHead(200, { 'content-length': GOOD.length })
        .write(GOOD.subarray(0, 25_000), () => response.destroy());
    },
  ],
  'a cut download that ends politely': [
    'network',
    (_, response) => {
      response.write(GOOD.subarray(0, 25_000));
      return response.end();
    },
  ],
  'an image with status 500': ['http', { status: 500, body: solid(BLUE) }],
  'an image with status 403': ['http', { status: 403, body: solid(BLUE) }],
  'a 206': [
    'http',
    { status: 206, body: solid(BLUE), headers: { 'content-range': 'bytes 0-74/900' } },
  ],
};

for (const [name, [code, reply]] of Object.entries(BAD)) {
  test(`${name} is not stored, and overwrites no good copy`, async ({ site, origin }) => {
    const url = origin.serve('/a.png', reply);
    const tab = await site.open();
    expect(await tab.load(url)).toMatchObject({ name: 'ImageCacheError', code, url });
    await tab.fetched(url);
    expect((await tab.disk()).entries).toBe(0);

    origin.serve('/a.png', GOOD);
    expect(await tab.bytes(url)).toBe(sha256(GOOD));
    origin.serve('/a.png', reply);
    expect(await tab.bytes(url, { cache: 'reload' })).toBe(code);
    expect(await tab.bytes(url, { cache: 'only-if-cached' })).toBe(sha256(GOOD));
  });
}

test('a real image with a wrong or missing Content-Type is stored', async ({ site, origin }) => {
  const urls = [
    origin.serve('/wrong', solid(RED), { 'content-type': 'text/plain' }),
    origin.serve('/missing', { body: solid(RED) }),
  ];
  const tab = await site.open();
  for (const url of urls) await tab.load(url);
  await origin.stop();
  for (const url of urls) {
    expect(await tab.img(url)).toBe('red');
    expect(await tab.run(async (url) => (await client.blob(url)).type, url)).toBe('image/png');
  }
});

test('a plain request gets an error page as the server sent it', async ({ site, origin }) => {
  const url = origin.serve('/a.png', { status: 404, body: solid(BLUE) });
  const tab = await site.open();
  expect(await tab.fetched(url)).toMatchObject({ status: 404, hash: sha256(solid(BLUE)) });
  expect(await tab.img(url)).toBe('blue');
});

test('ranges, other methods and other files are left alone', async ({ site, origin }) => {
  const url = origin.serve('/a.png', ({ headers }) =>
    headers.range
      ? { status: 206, body: GOOD.subarray(0, 10), headers: { 'content-range': 'bytes 0-9/50000' } }
      : GOOD,
  );
  const tab = await site.open();
  expect(await tab.fetched(url, { headers: { range: 'bytes=0-9' } })).toMatchObject({
    status: 206,
    length: 10,
  });
  expect((await tab.fetched(url, { method: 'POST' })).status).toBe(200);
  expect((await tab.fetched(origin.serve('/data', GOOD))).status).toBe(200);
  expect((await tab.disk()).entries).toBe(0);
});
