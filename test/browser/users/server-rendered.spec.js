// The server signs users in, and the images in a page's HTML load before any script can say so.
import { setCookie, view, wide } from '../../support/control.js';
import { eventually, expect, noRetries, test } from '../../support/fixtures.js';
import { codeUnder } from '../../support/manual.js';
import { LASTING } from '../../support/origin.js';
import { RED, solid } from '../../support/pictures.js';
import { html, PAGE } from '../../support/site.js';
import { openPlain } from '../sizes/plain-page.js';

noRetries();

const WIDTHS = { '': 10, ann: 11, bob: 12 };
const userOf = ({ cookie = '' }) => /user=(\w*)/.exec(cookie)?.[1] ?? '';
const ASKS_SERVER = codeUnder('users.md', 'Pages that a server renders').match(/\((.*)\);/s)[1];

/** A site with a personal picture and a logo on its page. Gives the function that signs a user in. */
function serveApp(origin, headers, host = origin) {
  const me = host.serve('/me.png', (request) => wide(WIDTHS[userOf(request.headers)]), headers);
  origin.serve('/logo.png', wide(99), LASTING);
  origin.serve('/api/me', (request) => {
    const id = userOf(request.headers);
    return id ? { body: JSON.stringify({ id }) } : { status: 401 };
  });
  origin.serve('/login', ({ query }) =>
    html(`${PAGE}<img src="${me}"><img src="/logo.png">`, {
      'set-cookie': `user=${query.get('as')}; HttpOnly; path=/`,
      'cache-control': 'no-store',
    }),
  );
  let visits = 0;
  return async (tab, user) => {
    await tab.goto(`${origin.url}/login?as=${user}&visit=${visits++}`);
    return tab.run(() => document.images[0].naturalWidth);
  };
}

// A cookie that script cannot replace would outlast its test, as ports share their cookies.
test.afterEach(async ({ site, origin }) => {
  await origin.stop();
  await origin.start();
  origin.serve('/out', html('', { 'set-cookie': 'user=; HttpOnly; path=/; max-age=0' }));
  await site.blank('/out');
});

const PERSONAL = {
  'private, with Vary: Cookie': { 'cache-control': 'private, max-age=3600', vary: 'Cookie' },
  'private, with no lifetime': { 'cache-control': 'private, max-age=0' },
  'only Vary: Cookie': { ...LASTING, vary: 'Cookie' },
  'from a host without CORS': {},
};

for (const [name, headers] of Object.entries(PERSONAL)) {
  test(`a sign-in leaves no picture with nobody that is ${name}`, async ({ site, origin }) => {
    const host = name.includes('CORS') ? await site.addOrigin() : origin;
    const signIn = serveApp(origin, headers, host);
    const tab = await site.open();
    expect(await signIn(tab, 'ann')).toBe(11);
    await tab.start();
    await eventually(() => tab.stored('/logo.png')).toBe(true);
    await tab.call('setPartition', 'ann');
    await tab.call('setPartition', null);
    await tab.call('clear', { partition: 'ann' });
    const offline = await site.offline();
    expect([await view(offline, `${host.url}/me.png`), await view(offline, '/logo.png')]).toEqual([
      0, 99,
    ]);
  });
}

test("nor does it leave the next user's picture with the last", async ({ site, origin }) => {
  const signIn = serveApp(origin, { 'cache-control': 'private, max-age=0' });
  const tab = await site.open();
  await tab.call('setPartition', 'ann');
  expect(await signIn(tab, 'bob')).toBe(12);
  await tab.start();
  await tab.call('setPartition', 'bob');
  await tab.call('setPartition', 'ann');
  await origin.stop();
  expect(await view(tab, '/me.png')).toBe(0);
});

test('with the partition option and no client, each page shows its own user', async ({
  site,
  origin,
}) => {
  site.worker(ASKS_SERVER);
  const signIn = serveApp(origin, { 'cache-control': 'private, max-age=3600' });
  const tab = await openPlain(site);
  const seen = [];
  for (const user of ['ann', 'bob', 'ann', '', 'bob']) seen.push(await signIn(tab, user));
  expect(seen).toEqual([11, 12, 11, 10, 12]);
  expect([origin.count('/api/me'), origin.count('/me.png')]).toEqual([5, 3]);
  expect(await view(await site.offline(), '/me.png')).toBe(12);
});

test('what the option says reaches the other tabs, as setPartition does', async ({
  site,
  origin,
}) => {
  site.worker(ASKS_SERVER);
  const signIn = serveApp(origin, { 'cache-control': 'private, max-age=3600' });
  const [watching, tab] = [await site.open(), await site.blank()];
  await signIn(tab, 'ann');
  await eventually(async () => (await watching.load('/me.png')).size).toBe('11x8');
  await signIn(tab, 'bob');
  await eventually(async () => (await watching.load('/me.png')).size).toBe('12x8');
});

const FAILURES = {
  throws: { status: 500 },
  'gives an empty id': { body: '{ "id": "" }' },
  'hangs @slow': () => new Promise(() => {}),
};

for (const [how, reply] of Object.entries(FAILURES)) {
  test(`if the option ${how}, the network answers and nothing is written`, async ({
    site,
    origin,
  }) => {
    site.worker(ASKS_SERVER);
    const signIn = serveApp(origin, { 'cache-control': 'private, max-age=3600' });
    const tab = await openPlain(site);
    await signIn(tab, 'ann');
    await eventually(async () => (await tab.recount()).counted.entries).toBe(2);
    origin.serve('/api/me', reply);
    expect(await signIn(tab, 'bob')).toBe(12);
    await tab.start();
    const { failed } = await tab.call('prefetch', [origin.serve('/more.png', wide(1))]);
    expect(failed).toMatchObject([{ error: { code: 'not-cached' } }]);
    expect((await tab.disk()).entries).toBe(2);
    await origin.stop();
    expect(await view(tab, '/me.png')).toBe(11);
  });
}

test('where the option fails, put asks for setPartition and then stores', async ({
  site,
  origin,
}) => {
  site.worker(ASKS_SERVER);
  await serveApp(origin, LASTING)(await openPlain(site), 'ann');
  origin.serve('/api/me', { status: 503 });
  const tab = await site.open();
  const put = () =>
    tab.run(
      (bytes) =>
        client.put('/up.png', Uint8Array.from(bytes)).then(
          () => 'stored',
          ({ message }) => message,
        ),
      [...wide(21)],
    );
  expect(await put()).toContain('Call setPartition');
  await tab.call('setPartition', 'ann');
  expect(await put()).toBe('stored');
  await origin.stop();
  expect(await view(tab, '/up.png')).toBe(21);
});

test("an earlier page's late answer does not make up for a later page's failure", async ({
  site,
  origin,
}) => {
  site.worker(
    `{ partition: () => self.first ? Promise.reject(new Error('Down.')) : new Promise((resolve) => { self.first = resolve; }) }`,
  );
  const url = origin.serve('/a.png', wide(11), LASTING);
  const early = await openPlain(site);
  const showing = early.img(url);
  await eventually(() => early.inWorker('!!self.first')).toBe(true);
  const late = await site.open();
  const prefetch = () => late.call('prefetch', [origin.serve('/b.png', wide(11))]);
  expect((await prefetch()).stored).toEqual([]);
  await early.inWorker("self.first('ann')");
  await showing;
  expect((await prefetch()).stored).toEqual([]);
});

test("after a hard reload, a 304 does not bring the last user's picture back", async ({
  site,
  origin,
  needs,
}) => {
  needs('emulation');
  const modified = 'Mon, 01 Jan 2001 00:00:00 GMT';
  const reply = ({ headers }) =>
    headers['if-modified-since'] ? { status: 304 } : wide(WIDTHS[userOf(headers)]);
  origin.serve('/me.png', reply, { 'last-modified': modified });
  origin.serve('/profile', html(`${PAGE}<img src="/me.png">`));
  await site.open();
  const tab = await site.open({}, '/profile');
  expect(await view(tab, '/me.png')).toBe(10);
  await setCookie(tab, 'ann');
  await tab.call('setPartition', 'ann');
  const reloaded = tab.page.waitForEvent('load');
  await Promise.all([reloaded, site.devtools(tab, 'Page.reload', { ignoreCache: true })]);
  expect(await tab.run(() => document.images[0].naturalWidth)).toBe(11);
  await tab.start();
  await setCookie(tab, '');
  await tab.call('setPartition', null);
  await tab.call('clear');
  expect(await view(await site.open(), '/me.png')).toBe(10);
});

test("a sign-in that is slow to save does not cut the new user's picture from a host without CORS @engines", async ({
  site,
}) => {
  const cdn = await site.addOrigin();
  const { url, finish } = cdn.hold('/me.png', solid(RED, { width: 11, bytes: 50_000 }));
  const tab = await site.open();
  await tab.inWorker(
    'void offlineImageCacheSession.followers.add(() => new Promise((end) => (self.endSaving = end)))',
  );
  const signingIn = tab.call('setPartition', 'ann');
  await eventually(() => tab.inWorker('!!self.endSaving')).toBe(true);
  // In a document with no client, which could ask again.
  await tab.run(async (src) => {
    const frame = Object.assign(document.createElement('iframe'), { src: '/empty' });
    await new Promise((onload) => document.body.append(Object.assign(frame, { onload })));
    const image = frame.contentDocument.body.appendChild(Object.assign(new Image(), { src }));
    window.ending = new Promise((end) => Object.assign(image, { onload: end, onerror: end }));
    await until(() => image.naturalWidth);
  }, url);
  await tab.inWorker('endSaving()');
  await signingIn;
  finish();
  expect(await tab.run(async () => (await ending).type)).toBe('load');
});
