// A cookie decides the picture, and the worker has not been told whose it is, or not yet.
import { fetchWidth, view, wide } from '../../support/control.js';
import { eventually, expect, gate, noRetries, test } from '../../support/fixtures.js';
import { LASTING } from '../../support/origin.js';
import { PRIVATE, serveUsers } from '../../support/users.js';

noRetries();

const KINDS = {
  'private, with Vary: Cookie': PRIVATE,
  private: { 'cache-control': 'private, max-age=0' },
  'Vary: Cookie': { ...LASTING, vary: 'Cookie' },
};

const WAYS = {
  '<img>': (tab) => view(tab, '/me.png'),
  'a sized URL': (tab) => view(tab, '/me.png?oic-w=5'),
  'fetch()': (tab) => tab.fetched('/me.png'),
  load: (tab) => tab.load('/me.png'),
};

for (const [kind, headers] of Object.entries(KINDS)) {
  test(`with no partition, the next user never gets a picture that is ${kind} @engines`, async ({
    site,
    origin,
  }) => {
    const users = serveUsers(origin, headers);
    const tab = await site.open();
    await users.signIn(tab, 'a');
    for (const show of Object.values(WAYS)) await show(tab);
    expect(await tab.call('explain', '/me.png')).toMatchObject({
      offline: false,
      reason: 'private',
      message: expect.stringContaining('setPartition'),
    });
    await eventually(() => tab.logs()).toEqual([expect.stringContaining('setPartition')]);
    expect((await tab.disk()).entries).toBe(0);

    await users.signIn(tab, 'b');
    origin.serve('/me.png', { status: 500 });
    expect(await view(tab, '/me.png')).toBe(0);
    await origin.stop();
    expect(await view(tab, '/me.png')).toBe(0);
  });
}

test('a private picture is stored if it came with no cookies, or the app has asked for it', async ({
  site,
  origin,
}) => {
  const users = serveUsers(origin);
  origin.serve('/hotlinked.png', wide(12), { vary: 'Referer' });
  let tab = await site.open();
  await tab.load('/me.png?anonymous', { credentials: 'omit' });
  await view(tab, '/hotlinked.png');
  await users.signIn(tab, 'a');
  await tab.call('prefetch', ['/me.png']);
  await users.signIn(tab, 'b');
  expect(await view(tab, '/me.png')).toBe(22);
  tab = await site.offline();
  const urls = ['/me.png?anonymous', '/hotlinked.png', '/me.png'];
  expect(await Promise.all(urls.map((url) => view(tab, url)))).toEqual([33, 12, 11]);
});

test('what a page showed or loaded before there was a worker counts as viewed', async ({
  site,
  origin,
}) => {
  serveUsers(origin);
  origin.serve('/logo.png', wide(99), LASTING);
  const tab = await site.blank();
  await tab.start({});
  await tab.load('/me.png?loaded');
  for (const url of ['/me.png', '/logo.png']) await tab.img(url);
  await tab.run(() => navigator.serviceWorker.register('/sw.js').then(() => {}));
  const reasons = () =>
    Promise.all(
      ['/logo.png', '/me.png'].map(async (url) => (await tab.call('explain', url)).reason),
    );
  await eventually(reasons).toEqual(['stored', 'private']);
  expect((await tab.disk()).entries).toBe(1);
});

/** A has seen her picture, on a page that named her. */
async function seenByA(site, headers) {
  const users = serveUsers(site.origin, headers);
  const tab = await site.open();
  await users.signIn(tab, 'a');
  await tab.call('setPartition', 'a');
  expect(await view(tab, '/me.png')).toBe(11);
  await eventually(() => tab.stored('/me.png')).toBe(true);
  return { users, tab };
}

const VALIDATORS = {
  'no validator': PRIVATE,
  'one date for all': { ...PRIVATE, 'last-modified': 'Mon, 01 Jan 2001 00:00:00 GMT' },
};

for (const [name, headers] of Object.entries(VALIDATORS)) {
  test(`the HTML of the next user's page gets their picture, with ${name} @engines`, async ({
    site,
    origin,
  }) => {
    const { users, tab } = await seenByA(site, headers);
    expect(await users.arrive(tab, 'b')).toBe(22);
    await tab.start();
    await tab.call('setPartition', 'b');
    await tab.call('setPartition', 'a');
    await origin.stop();
    expect(await view(tab, '/me.png')).toBe(11);
  });
}

for (const place of ['a pop-up', "another of an app's frames"]) {
  test(`so does the HTML of ${place}, while the last user's page is open`, async ({
    site,
    needs,
  }) => {
    needs('driver');
    const { tab } = await seenByA(site);
    const width = await tab.run(async (isPopUp) => {
      const frame = (src) => Object.assign(document.createElement('iframe'), { src });
      const show = (url) =>
        isPopUp ? open(url) : document.body.appendChild(frame(url)).contentWindow;
      const app = show('/');
      await until(() => app.start);
      app.start();
      await app.call('setPartition', 'a');
      const next = show('/login?as=b');
      await until(() => next.document.images[0]?.complete);
      return next.document.images[0].naturalWidth;
    }, place === 'a pop-up');
    expect(width).toBe(22);
  });
}

test("nor does it get the last user's when the server fails, or the worker has been stopped", async ({
  site,
  origin,
  needs,
}) => {
  needs('stopping');
  const { users, tab } = await seenByA(site);
  await users.arrive(tab, 'b');
  await site.stopWorker(tab);
  expect([await view(tab, '/me.png'), await tab.fetched('/me.png')]).toMatchObject([
    22,
    { length: wide(22).length },
  ]);
  for (const status of [500, 404]) {
    origin.serve('/me.png', { status });
    expect(await view(tab, '/me.png')).toBe(0);
  }
  await origin.stop();
  expect(await view(tab, '/me.png')).toBe(11);
});

test("the private images of a page's HTML are stored once it has named the same user @engines", async ({
  site,
  origin,
}) => {
  const users = serveUsers(origin);
  const tab = await site.open();
  await tab.call('setPartition', 'a');
  expect(await users.arrive(tab, 'a')).toBe(11);
  await tab.start();
  expect(await tab.stored('/me.png')).toBe(false);
  await tab.call('setPartition', 'a');
  await eventually(() => tab.stored('/me.png')).toBe(true);
  expect([await view(tab, '/me.png'), origin.count('/me.png')]).toEqual([11, 1]);
  expect(await view(await site.offline(), '/me.png')).toBe(11);
});

for (const [user, width] of Object.entries({ a: 11, b: 0 })) {
  test(`what a page prefetches before it names ${user} is A's only if that is A`, async ({
    site,
    origin,
  }) => {
    const users = serveUsers(origin);
    const tab = await site.open();
    await tab.call('setPartition', 'a');
    await users.signIn(tab, user);
    await tab.goto(origin.url);
    await tab.start();
    const prefetching = tab.call('prefetch', ['/me.png']);
    await eventually(async () => (await tab.events('progress')).at(-1)?.loaded).toBeGreaterThan(0);
    await tab.disk();
    await tab.call('setPartition', user);
    expect((await prefetching).stored).toEqual(width ? ['/me.png'] : []);
    await tab.call('setPartition', 'a');
    await origin.stop();
    expect(await view(tab, '/me.png')).toBe(width);
  });
}

test('an image does not wait for the look at a file that is being revalidated', async ({
  site,
  origin,
  engine,
}) => {
  test.skip(engine === 'webkit', 'it lacks Clear-Site-Data');
  const script = { 'content-type': 'text/javascript', 'cache-control': 'no-cache', etag: '"1"' };
  origin.serve('/app.js', { body: '', headers: script });
  origin.serve('/pictures/', wide(12), LASTING);
  const tab = await site.open();
  const addScript = () =>
    void document.body.append(Object.assign(document.createElement('script'), { src: '/app.js' }));
  await tab.run(addScript);
  await view(tab, '/pictures/1.png');
  await tab.inWorker(`{
    self.found = new Set();
    const real = fetch;
    self.fetch = (url, init) =>
      real(url, init).finally(() => init?.cache === 'only-if-cached' && found.add(url));
    undefined;
  }`);
  await eventually(async () => {
    await tab.fetched('/empty');
    return tab.inWorker('[...found].filter((url) => /app.js|1.png/.test(url)).length');
  }).toBe(2);

  const revalidation = gate();
  origin.serve('/app.js', () => revalidation.promise);
  const asked = origin.count('/app.js');
  const revalidating = tab.fetched('/app.js');
  await eventually(() => origin.count('/app.js')).toBe(asked + 1);
  expect(await Promise.race([view(tab, '/pictures/2.png'), revalidating])).toBe(12);
  revalidation.resolve({ status: 304 });
});

test('a page that has named its user keeps its hits when the worker is stopped', async ({
  site,
  origin,
  needs,
}) => {
  needs('stopping');
  const { tab } = await seenByA(site);
  await tab.disk();
  await site.stopWorker(tab);
  expect([(await tab.load('/me.png')).from, origin.count('/me.png')]).toEqual(['disk', 1]);
});

for (const by of ['the app', 'the headers option']) {
  test(`a late request with the last user's token from ${by} is not the next user's picture`, async ({
    site,
    origin,
  }) => {
    const option = `headers: { origins: [location.origin], get: () => ({ authorization: self.token }) }`;
    site.worker(`{ ignoreHeaders: ['authorization'], ${by === 'the app' ? '' : option} }`);
    const widths = { a: 11, b: 22 };
    origin.serve('/me.png', ({ headers }) => wide(widths[headers.authorization]), LASTING);
    const tab = await site.open();
    const sizeWith = async (authorization) => {
      await tab.inWorker(`self.token = '${authorization}'`);
      const headers = by === 'the app' ? { authorization } : {};
      return (await tab.load('/me.png', { headers, store: { memory: false } })).size;
    };
    await tab.call('setPartition', 'a');
    await sizeWith('a');
    await tab.call('setPartition', 'b');
    expect([await sizeWith('a'), await sizeWith('b')]).toEqual(['11x8', '22x8']);
    await origin.stop();
    expect(await sizeWith('b')).toBe('22x8');
  });
}

for (const how of ['a navigation', 'a fetch()']) {
  test(`after ${how} that says Clear-Site-Data, the server is asked again @engines`, async ({
    site,
    origin,
    engine,
  }) => {
    test.skip(engine === 'webkit', 'it lacks Clear-Site-Data');
    const users = serveUsers(origin, { 'cache-control': 'max-age=3600' });
    const headers = { 'content-type': 'text/html', 'clear-site-data': '"cache", "cookies"' };
    // As over a real link, which the worker's look at the HTTP cache need not cross.
    origin.serve('/out', () => new Promise((send) => setTimeout(send, 100, { headers })));
    const tab = await site.open();
    await users.signIn(tab, 'a');
    expect(await view(tab, '/me.png')).toBe(11);
    await eventually(() => tab.stored('/me.png')).toBe(true);
    await (how === 'a fetch()' ? tab.fetched('/out') : tab.goto(`${origin.url}/out`));
    // With no worker too, an `<img>` of this tab may get what its process has in memory.
    expect(await fetchWidth(tab, '/me.png')).toBe(33);
  });
}

test("a sign-in reaches a detached view's pictures, however many have been shown since @slow", async ({
  site,
  origin,
  engine,
}) => {
  test.skip(engine === 'firefox', "it lacks a way to flush a document's image cache");
  test.slow();
  const { users, tab } = await seenByA(site);
  origin.serve('/many/', wide(1), { 'cache-control': 'no-store' });
  const widths = () =>
    tab.run(async () => {
      window.views ??= [];
      const urls = Array.from({ length: 50 }, (_, i) => `/me.png?${i}`);
      views.push(await Promise.all(urls.map((url) => imageAt(url))));
      return [...new Set(views.at(-1).map((image) => image.naturalWidth))];
    });
  expect(await widths()).toEqual([11]);
  await tab.run(async () => {
    for (let first = 0; first < 5250; first += 250) {
      await Promise.all(Array.from({ length: 250 }, (_, i) => imageAt(`/many/${first + i}`)));
    }
  });
  await users.signIn(tab, 'b');
  await tab.call('setPartition', 'b');
  expect(await widths()).toEqual([22]);
});
