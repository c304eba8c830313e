import { VERSION } from '../../../dist/common/messages/versions.js';
import { eventually, expect, expectTrueTotals, noRetries, test } from '../../support/fixtures.js';
import { BLUE, RED, solid } from '../../support/pictures.js';
import { html } from '../../support/site.js';

noRetries();

const PRIVATE = { 'cache-control': 'private, max-age=3600' };
const byCookie = ({ headers }) => solid(headers.cookie?.includes('user=ann') ? RED : BLUE);

function signIn(user) {
  // biome-ignore lint/suspicious/noDocumentCookie: not every engine has the Cookie Store API.
  document.cookie = `user=${user}`;
  return client.setPartition(user);
}

test('in a partition with authorization ignored, a rotated token still hits', async ({
  site,
  origin,
}) => {
  site.worker({ ignoreHeaders: ['Authorization'] });
  const url = origin.serve('/me.png', solid(RED), { vary: 'Authorization' });
  const tab = await site.open();
  await tab.call('setPartition', 'ann');
  await tab.load(url, { headers: { authorization: 'first' } });
  expect((await tab.load(url, { headers: { authorization: 'second' } })).from).toBe('disk');
});

test('partitions keep cookie users apart in every tab, and survive a restart', async ({
  site,
  origin,
}) => {
  const url = origin.serve('/me.png', byCookie, PRIVATE);
  let [tab, other] = [await site.open(), await site.open()];
  await tab.run(signIn, 'ann');
  await eventually(() => other.events('evict')).toHaveLength(1);
  expect((await other.load(url)).colour).toBe('red');

  await tab.run(signIn, 'bob');
  await eventually(async () => (await other.memory()).entries).toBe(0);
  expect((await other.load(url)).colour).toBe('blue');

  tab = await site.offline({}, { restart: true });
  expect(await tab.img(url)).toBe('blue');
  await tab.call('setPartition', 'ann');
  expect((await tab.load(url)).colour).toBe('red');
  await tab.call('setPartition', null);
  expect((await tab.load(url)).code).toBe('network');
});

test('setting the same partition again costs no pixels', async ({ site, origin }) => {
  const url = origin.serve('/a.png', solid(RED));
  const tab = await site.open();
  await tab.call('setPartition', 'ann');
  await tab.load(url);
  await tab.call('setPartition', 'ann');
  expect((await tab.load(url)).from).toBe('memory');
});

test('a download in flight lands in the partition that started it', async ({ site, origin }) => {
  const { url, finish } = origin.hold('/me.png', solid(RED, { bytes: 50_000 }));
  const tab = await site.open();
  await tab.call('setPartition', 'ann');
  const anns = tab.load(url);
  await eventually(() => origin.count('/me.png')).toBe(1);
  await tab.call('setPartition', 'bob');
  origin.serve('/me.png', solid(BLUE));
  expect((await tab.load(url)).colour).toBe('blue');
  finish();
  await anns;

  await origin.stop();
  expect((await tab.load(url)).colour).toBe('blue');
  await tab.call('setPartition', 'ann');
  expect((await tab.load(url)).colour).toBe('red');
});

test('clearing a partition leaves nothing of that user, in the HTTP cache either', async ({
  site,
  origin,
}) => {
  const url = origin.serve('/me.png', byCookie, PRIVATE);
  const tab = await site.open();
  for (const user of ['bob', 'ann']) {
    await tab.run(signIn, user);
    await tab.call('prefetch', [url], { pin: `${user}-album` });
    await tab.img(url);
  }
  expect(await tab.call('clear', { partition: 'ann' })).toBe(true);
  expect((await tab.dump()).entries.map(([, { partition }]) => partition)).toEqual(['bob']);
  await expectTrueTotals(tab);

  await origin.stop();
  expect(
    await tab.inWorker(
      `fetch('${url}', { cache: 'force-cache' }).then(() => 'found', () => 'absent')`,
    ),
  ).toBe('absent');
});

test('the headers option reaches only its origins, redirects included', async ({
  site,
  origin,
}) => {
  const cdn = await site.addOrigin();
  site.worker(
    `{ headers: { origins: [location.origin], get: async () => ({ authorization: 'secret', 'x-key': 'secret' }) } }`,
  );
  const cors = {
    'access-control-allow-origin': '*',
    'access-control-allow-headers': 'authorization, x-key',
  };
  const foreign = cdn.serve('/a.png', solid(BLUE), cors);
  const own = origin.serve('/a.png', ({ headers }) =>
    headers.authorization && headers['x-key'] ? solid(RED) : { status: 401 },
  );
  const moved = origin.serve('/moved.png', { status: 302, headers: { location: foreign } });
  const tab = await site.open();
  expect(await tab.img(own)).toBe('red');
  expect(await tab.img(foreign)).toBe('8 wide');
  expect(await tab.run(async (url) => (await imageAt(url))?.naturalWidth, moved)).toBe(8);
  expect(JSON.stringify(cdn.log)).not.toContain('secret');
  expect(JSON.stringify(await tab.dump())).not.toContain('secret');
});

test('the headers option and the partition work after the worker was stopped', async ({
  site,
  origin,
  needs,
}) => {
  needs('stopping');
  site.worker(
    `{ headers: { origins: [location.origin], get: () => ({ authorization: 'secret' }) } }`,
  );
  const url = origin.serve('/a.png', ({ headers }) =>
    headers.authorization ? solid(RED) : { status: 401 },
  );
  const tab = await site.open();
  await tab.call('setPartition', 'ann');
  await site.stopWorker(tab);
  expect(await tab.img(url)).toBe('red');
  await eventually(async () => (await tab.dump()).entries).toMatchObject([
    [expect.anything(), { partition: 'ann' }],
  ]);
});

test("a later page in the tab does not get the last user's picture from the browser's memory", async ({
  site,
  origin,
}) => {
  const url = origin.serve('/me.png', byCookie, PRIVATE);
  const tab = await site.open();
  const showInFrame = () =>
    tab.run(async (url) => {
      const frame = Object.assign(document.createElement('iframe'), { src: `/home?${url}` });
      await new Promise((onload) => document.body.append(Object.assign(frame, { onload })));
      return colour(frame.contentDocument.images[0]);
    }, url);
  origin.serve('/home', html('<img src="/me.png">'));
  await tab.run(signIn, 'ann');
  expect(await showInFrame()).toBe('red');
  await tab.run(signIn, 'bob');
  expect(await showInFrame()).toBe('blue');
});

test("an element that still has the last user's token stores nothing for the next", async ({
  site,
  origin,
}) => {
  site.worker({ ignoreHeaders: ['authorization'] });
  const url = origin.serve('/me.png', ({ headers }) =>
    solid(headers.authorization === 'ann' ? RED : BLUE),
  );
  const tab = await site.open();
  await tab.run(async () => {
    await client.setPartition('ann');
    const element = mount('<cached-image src="/me.png" width="8" height="8"></cached-image>');
    element.headers = { authorization: 'ann' };
    await reaches(element, 'loaded');
    const reloaded = new Promise((resolve) => element.addEventListener('load', resolve));
    await Promise.all([client.setPartition('bob'), reloaded]);
  });
  expect((await tab.load(url, { headers: { authorization: 'bob' } })).colour).toBe('blue');
});

test("an element that slept through a sign-in stores nothing with the last user's headers", async ({
  site,
  origin,
}) => {
  site.worker({ ignoreHeaders: ['authorization'] });
  // An SVG, which the element fetches a second time for its inner `<img>`.
  const body = '<svg xmlns="http://www.w3.org/2000/svg" width="8" height="8"/>';
  origin.serve('/me.svg', { body, headers: { 'content-type': 'image/svg+xml' } });
  const tab = await site.open();
  await tab.run(async () => {
    await client.setPartition('ann');
    const element = mount(
      '<cached-image src="/me.svg" width="8" height="8" style="margin-top: 500vh"></cached-image>',
    );
    element.headers = { authorization: 'ann' };
    await client.setPartition('bob');
    element.scrollIntoView();
    await until(() => pictureIn(element) instanceof HTMLImageElement);
  });
  expect((await tab.disk()).entries).toBe(0);
});

test('a dropped connection is not followed by an answer for nobody', async ({ site, origin }) => {
  site.worker(`{ headers: { origins: [location.origin], get: () => ({ authorization: 'a' }) } }`);
  const url = origin.serve('/me.png', solid(RED));
  const tab = await site.open();
  await tab.call('prefetch', [url], { pin: 'own' });
  origin.serve('/me.png', ({ headers }, response) =>
    headers.authorization ? void response.destroy() : { status: 404 },
  );
  expect((await tab.load(url, { cache: 'reload' })).code).toBe('network');
  expect(await tab.call('status', url)).toMatchObject({ stored: true, pinned: true });
});

test('a headers callback that hangs holds no image up for long, and changes nothing @slow', async ({
  site,
  origin,
}) => {
  site.worker(`{ headers: { origins: [location.origin], get: () => new Promise(() => {}) } }`);
  const url = origin.serve('/a.png', solid(RED));
  const tab = await site.open();
  expect(await tab.img(url)).toBe('red');
  expect((await tab.disk()).entries).toBe(0);
});

/** Ann is signed in, and each request waits for the worker's `self.refresh`, if that is set. */
async function annWithTokenRefresh(site, origin) {
  site.worker(`{ headers: { origins: [location.origin], get: () => self.refresh?.() } }`);
  const url = origin.serve('/me.png', byCookie, PRIVATE);
  const tab = await site.open();
  await tab.run(signIn, 'ann');
  return { tab, url };
}

test("a request that goes out with the next user's cookie is not stored as the last one's", async ({
  site,
  origin,
}) => {
  const { tab, url } = await annWithTokenRefresh(site, origin);
  await tab.inWorker('self.refresh = () => new Promise((done) => { self.done = done; }); 0');
  const showing = tab.img(url);
  await eventually(() => tab.inWorker('!!self.done')).toBe(true);
  await tab.run(signIn, 'bob');
  await tab.inWorker('self.refresh = undefined; self.done(); 0');
  expect(await showing).toBe('blue');

  await tab.run(signIn, 'ann');
  expect((await tab.load(url)).colour).toBe('red');
});

test("an old call's late answer does not take the page back to the last user", async ({
  site,
  origin,
}) => {
  const { tab, url } = await annWithTokenRefresh(site, origin);
  await tab.bytes(url);

  await tab.inWorker('self.refresh = () => new Promise((done) => { self.done = done; }); 0');
  // As from a prefetch that an earlier user began.
  await tab.run(
    (path, release) => {
      const url = new URL(path, location).href;
      const args = { url, headers: [], want: 'bytes', partition: 'earlier' };
      const items = [{ id: 'old', op: 'get', args }];
      navigator.serviceWorker.controller.postMessage({
        imageCache: 'images',
        version: 1,
        release,
        items,
      });
      navigator.serviceWorker.addEventListener('message', ({ data }) => {
        self.answered ||= data.items.some(({ id, progress }) => id === 'old' && !progress);
      });
    },
    url,
    VERSION,
  );
  await eventually(() => tab.inWorker('!!self.done')).toBe(true);
  await tab.run(signIn, 'bob');
  await tab.inWorker('self.refresh = undefined; done()');
  await tab.run(() => until(() => self.answered));
  expect((await tab.load(url)).colour).toBe('blue');
});

test('a sign-in that wakes the worker reaches the other tabs', async ({ site, origin, needs }) => {
  needs('stopping');
  const url = origin.serve('/me.png', byCookie, PRIVATE);
  const [tab, other] = [await site.open(), await site.open()];
  await tab.run(signIn, 'ann');
  await other.load(url);
  await other.disk();
  await site.stopWorker(tab);
  await tab.run(signIn, 'bob');
  await eventually(() => other.run((url) => !client.peek(url), url)).toBe(true);
});
