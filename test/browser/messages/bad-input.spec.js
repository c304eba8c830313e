import { eventually, expect, test } from '../../support/fixtures.js';
import { RED, solid } from '../../support/pictures.js';

test('bad client options and arguments get an error that names the cause', async ({ site }) => {
  const tab = await site.open();
  const calls = [
    [['load', '/a.png', { width: -1 }], /options\.width must be/],
    [['load', '/a.png', { fit: 'fill' }], /one of contain, cover/],
    [['load', '/a.png', { widht: 1 }], /widht must be left out/],
    [
      ['load', '/a.png', { headers: { authorization: 'top\nsecret' } }],
      /^options.headers has an illegal name or value.$/,
    ],
    [['load', 42], /source must be/],
    [['load', 'ftp://example.invalid/a.png'], /Add "ftp" to loaders/],
    [['evict', ''], /source must be/],
    [['setPartition', 7], /partition must be/],
    [['clear', { partiton: 'ann' }], /partiton must be left out/],
    [['setLimits', { disk: { maxBytes: -1 } }], /maxBytes must be/],
    [['prefetch', '/a.png'], /list of URLs/],
  ];
  for (const [call, message] of calls) {
    expect(await tab.call(...call)).toMatchObject({
      code: 'invalid',
      message: expect.stringMatching(message),
    });
  }
  await expect(tab.start({ concurrency: 0 })).rejects.toThrow(/concurrency must be/);
});

test('bad worker options throw an error that names the cause', async ({ site }) => {
  const tab = await site.open();
  const attempt = (options) =>
    tab.inWorker(
      `try { offlineImageCache.createImageCache(${options}) } catch (error) { error.message }`,
    );
  expect(await attempt('{ maxBytes: "1 GB" }')).toMatch(/maxBytes must be a number/);
  expect(await attempt('{ corsOrigins: ["cdn.example.com"] }')).toMatch(/an origin such as/);
  expect(await attempt('{ headers: { origins: [] } }')).toMatch(/headers.get must be a function/);
  expect(await attempt('{}')).toMatch(/named "images" exists/);
});

test('a malformed message gets an error and harms nothing', async ({ site, origin }) => {
  const url = origin.serve('/a.png', solid(RED));
  const tab = await site.open();
  await tab.load(url);
  const errors = await tab.run(async () => {
    const errors = {};
    navigator.serviceWorker.addEventListener('message', ({ data }) => {
      for (const { id, error } of data.items) errors[id] = error?.message;
    });
    const post = (message) => navigator.serviceWorker.controller.postMessage(message);
    for (const foreign of [null, 'clear', { type: 'clear' }]) post(foreign);
    const send = (items) => post({ imageCache: 'images', version: 1, items });
    send('clear');
    send([
      null,
      { id: 'op', op: 'constructor', args: {} },
      { id: 'args', op: 'clear' },
      { id: 'url', op: 'evict', args: { url: 1 } },
      { id: 'urls', op: 'evictMany', args: { urls: location.href } },
    ]);
    return until(() => errors.urls && errors);
  });
  expect(errors).toEqual({
    op: expect.stringMatching(/two versions/),
    args: expect.stringMatching(/must be an object/),
    url: expect.stringMatching(/evict.url must be/),
    urls: expect.stringMatching(/evictMany.urls must be/),
  });
  expect(await tab.stored(url)).toBe(true);
  await eventually(() => tab.logs()).toEqual(Array(2).fill(expect.stringContaining('malformed')));
});

test('a key or headers function that throws does not break an image', async ({ site, origin }) => {
  site.worker(
    `{ key() { throw new Error('no key') }, headers: { origins: [location.origin], get() { throw new Error('no token') } } }`,
  );
  const tab = await site.open();
  expect(await tab.img(origin.serve('/a.png', solid(RED)))).toBe('red');
  await eventually(async () => (await tab.logs()).join()).toMatch(/no key.*no token/s);
});

test('every call takes a proxy, such as the state of a Vue app', async ({ site, origin }) => {
  const url = origin.serve('/a.png', solid(RED));
  const calls = async (url) => {
    const reactive = (value) =>
      typeof value === 'object'
        ? new Proxy(value, { get: (target, name) => reactive(target[name]) })
        : value;
    const headers = { 'x-tenant': 'a' };
    const all = [
      ['setLimits', { disk: { maxEntries: 77 }, memory: { maxEntries: 7 } }],
      ['prefetch', [url], { pin: 'trip', headers, width: 4, store: { original: false } }],
      ['load', url, { headers, width: 4, store: { memory: true } }],
      ['status', url, { headers }],
      ['unpin', 'trip', [url]],
      ['stats', { partition: 'ann' }],
      ['invalidate', { prefix: '/other/' }],
      ['evict', ['/b.png']],
      ['clear', { partition: 'ann', pinned: false }],
    ].map(([name, ...args]) => client[name](...args.map(reactive)));
    return (await Promise.allSettled(all)).map(
      ({ reason, value }) => reason ?? value?.failed?.[0]?.error.message,
    );
  };
  const tab = await site.open();
  expect(await tab.run(calls, url)).toEqual(Array(9).fill(null));
  expect((await tab.disk()).limits.maxEntries).toBe(77);
});

test('an argument that cannot be cloned fails its own call, and no other', async ({ site }) => {
  const both = () =>
    Promise.all([
      client.page.connection.transport.call('setLimits', new Proxy({}, {})).catch(plain),
      client.page.connection.transport.call('pins', {}),
    ]);
  expect(await (await site.open()).run(both)).toMatchObject([
    { code: 'invalid', message: expect.stringContaining('Pass plain data') },
    [],
  ]);
});
