// What the page tells the worker besides its calls, and how it takes the worker's answers.
import { eventually, expect, test } from '../../support/fixtures.js';
import { RED, solid } from '../../support/pictures.js';
import { html, PAGE } from '../../support/site.js';

const RECORD = `
  self.heard = [];
  addEventListener('message', ({ data }) => data.imageCache && heard.push(data));
  self.tell = async (items, lastChangeId) => {
    for (const page of await clients.matchAll()) {
      page.postMessage({ imageCache: 'images', version: 1, items, lastChangeId });
    }
  };
  true`;

test('a page repeats the last change that came in order, and none from a port', async ({
  site,
  origin,
}) => {
  const url = origin.serve('/a.png', solid(RED), { 'cache-control': 'max-age=3600' });
  const tab = await site.open();
  await tab.run(() => {
    navigator.serviceWorker.addEventListener('message', ({ data }) => {
      window.received = data.lastChangeId;
    });
  });
  await tab.inWorker(RECORD);
  await tab.call('evict', url);
  await tab.bytes(url);
  // A hit's bytes come through a port.
  await tab.bytes(url);
  const lastChangeId = await tab.run(() => received);
  await tab.call('pins');
  expect(lastChangeId).toEqual(expect.any(String));
  expect(await tab.inWorker('heard.at(-1).lastChangeId')).toBe(lastChangeId);
});

test('a page answers a busy worker that asks to be kept alive', async ({ site }) => {
  const tab = await site.open();
  await tab.disk();
  await tab.inWorker(RECORD);
  await tab.inWorker('tell([{ keepAlive: true }])');
  await eventually(() =>
    tab.inWorker('heard.flatMap(({ items }) => items.map(({ op }) => op))'),
  ).toContain('hello');
});

for (const [policy, path] of [
  ['strict-origin-when-cross-origin', '/album?id=7'],
  ['origin', '/'],
  ['no-referrer', undefined],
]) {
  test(`a load has the page's referrer, under the policy ${policy}`, async ({ site, origin }) => {
    origin.serve('/album', html(`<meta name="referrer" content="${policy}">${PAGE}`));
    const tab = await site.open({}, '/album?id=7');
    await tab.load(origin.serve('/a.png', solid(RED)));
    expect(origin.requests('/a.png')[0].headers.referer).toBe(path && origin.url + path);
  });
}

const REFUSALS = {
  401: { status: 401 },
  403: { status: 403 },
  'a redirect to a login page': { status: 302, headers: { location: '/login' } },
};

for (const [name, reply] of Object.entries(REFUSALS)) {
  test(`pixels are dropped when their revalidation gives ${name}`, async ({ site, origin }) => {
    const url = origin.serve('/a.png', solid(RED), { 'cache-control': 'no-cache' });
    const tab = await site.open();
    await tab.load(url);
    origin.serve('/login', html('<h1>Sign in</h1>'));
    origin.serve('/a.png', reply);
    expect((await tab.load(url)).from).toBe('memory');
    await eventually(async () => (await tab.call('status', url)).decoded).toBe(false);
    expect((await tab.load(url)).code).toMatch(/^(http|not-an-image)$/);
  });
}
