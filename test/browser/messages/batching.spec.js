import { VERSION } from '../../../dist/common/messages/versions.js';
import { eventually, expect, test } from '../../support/fixtures.js';
import { BLUE, GREEN, RED, sha256, solid } from '../../support/pictures.js';

test('calls in one task travel in one message', async ({ site, origin }) => {
  origin.serve('/many/', solid(RED));
  const urls = Array.from({ length: 30 }, (_, i) => `/many/${i}.png`);
  const tab = await site.open();
  await tab.call('prefetch', urls);
  await tab.inWorker(
    `self.batches = []; addEventListener('message', ({ data }) => data.items?.[0].op === 'get' && batches.push(data.items.length))`,
  );
  await tab.run((urls) => Promise.all(urls.map((url) => bytes(url))), urls);
  expect(await tab.inWorker('batches')).toEqual([30]);
});

test('a batch finds each of its images, however they lie among others', async ({
  site,
  origin,
}) => {
  const urls = Array.from({ length: 24 }, (_, i) => `/${10 + i}.png`);
  const bodyOf = (i, credentials) => solid([i, credentials.length, 0, 255]);
  const tab = await site.open();
  // Two forms of each, so that a range can end between them.
  const forms = ['omit', 'include'];
  for (const credentials of forms) {
    for (const [i, url] of urls.entries()) origin.serve(url, bodyOf(i, credentials));
    await tab.call('prefetch', urls, { credentials });
  }

  for (const picked of [[0, 1], [0, 2], [23, 0, 11], [5, 3, 3], [...urls.keys()]]) {
    for (const credentials of forms) {
      const found = await tab.run(
        (urls, options) => Promise.all(urls.map((url) => bytes(url, options))),
        picked.map((i) => urls[i]),
        { credentials, cache: 'only-if-cached' },
      );
      expect(found).toEqual(picked.map((i) => sha256(bodyOf(i, credentials))));
    }
  }
  expect(await tab.disk()).toMatchObject({ entries: 48, misses: 0 });
});

test('bytes come through a port if the caller sent one, and as a message if not', async ({
  site,
  origin,
}) => {
  const url = origin.serve('/a.png', solid(BLUE));
  const tab = await site.open();
  const ways = await tab.run(
    async (url, release) => {
      const ways = [];
      const note =
        (way) =>
        ({ data }) => {
          for (const { result } of data.items)
            if (result?.bytes) ways.push([way, result.bytes.byteLength]);
        };
      navigator.serviceWorker.addEventListener('message', note('message'));
      await client.blob(url);

      const args = {
        url: new URL(url, location).href,
        headers: [],
        credentials: 'same-origin',
        want: 'bytes',
      };
      const message = {
        imageCache: 'images',
        version: 1,
        release,
        items: [{ id: 'own', op: 'get', args }],
      };
      const { port1, port2 } = new MessageChannel();
      port1.onmessage = note('port');
      navigator.serviceWorker.controller.postMessage(message, [port2]);
      await until(() => ways.length > 0);
      navigator.serviceWorker.controller.postMessage(message);
      return until(() => ways.length > 1 && ways);
    },
    url,
    VERSION,
  );
  expect(ways).toEqual(['port', 'message'].map((way) => [way, solid(BLUE).length]));
});

test('new bytes do not overtake the news that the old ones are gone', async ({ site, origin }) => {
  const url = origin.serve('/a.png', solid(RED));
  const tab = await site.open();
  await tab.load(url);
  origin.serve('/a.png', solid(GREEN));
  const stale = await tab.run(async (url) => {
    await client.blob(url, { cache: 'reload' });
    return !!client.peek(url);
  }, url);
  expect(stale).toBe(false);
});

test('nor do they overtake the end of their progress', async ({ site, origin }) => {
  const url = origin.serve('/a.png', solid(RED));
  const tab = await site.open();
  // As if progress were still on its way.
  await tab.inWorker(`{
    const { postMessage } = Client.prototype;
    Client.prototype.postMessage = function (message) {
      postMessage.call(this, { ...message, items: message.items.filter((item) => !item.progress) });
    };
    0;
  }`);
  await tab.bytes(url);
  const { length } = solid(RED);
  expect(await tab.events('progress')).toMatchObject([{ loaded: length, total: length }]);
});

test('no page hears of images that Workbox was told to cache', async ({ site, origin }) => {
  const urls = [origin.serve('/a.png', solid(RED)), origin.serve('/b.png', { status: 404 })];
  const tab = await site.open();
  await tab.run(async (urlsToCache) => {
    const { port1, port2 } = new MessageChannel();
    const message = { type: 'CACHE_URLS', payload: { urlsToCache } };
    navigator.serviceWorker.controller.postMessage(message, [port2]);
    await new Promise((onmessage) => Object.assign(port1, { onmessage }));
  }, urls);
  await eventually(() => tab.stored(urls[0])).toBe(true);
  expect([await tab.events('progress'), await tab.events('error')]).toEqual([[], []]);
});
