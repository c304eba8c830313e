// Kept pages under the first two promises: the right user, and evicted is gone.
import { buildApp, standardBuild } from '../../support/builds.js';
import { eventually, expect, gate, noRetries } from '../../support/fixtures.js';
import { EVERYONES, ORDINARY } from '../../support/host.js';
import { keptCopies } from '../../support/kept.js';
import { BLUE, RED, solid } from '../../support/pictures.js';
import { NOTHING } from '../../support/visitor.js';
import { app, javascript, test, underEachSetUp } from './fixtures.js';

noRetries();

const PUBLIC = { 'cache-control': 'public, max-age=0, must-revalidate' };

const signIn = (tab, user) => tab.run((user) => images.setPartition(user), user);

/** Runs in the page. */
const canFetch = (url) =>
  fetch(url).then(
    () => true,
    () => false,
  );

underEachSetUp((setUp) => {
  /** What a URL that has no copy shows offline. */
  const notKept = (url) => (setUp === 'vite' ? app(url, 'index') : NOTHING);

  test('a photo that was opened by its link is gone after evict', async ({ host, tab }) => {
    await tab.visit('/');
    await tab.open('/red.png');
    await tab.visit('/');
    await tab.run(() => images.evict('/red.png'));
    host.setNetwork('down');
    expect(await tab.shows('/red.png')).toBe(false);
    expect(await tab.open('/red.png')).toEqual(NOTHING);
  });

  for (const user of ['ann', null]) {
    test(`a page with ordinary headers is not kept, nor is its script, ${user ? 'with' : 'without'} a partition`, {
      tag: '@engines',
    }, async ({ host, tab }) => {
      const body = '<script src="/me.js"></script>';
      host.routes.set('/account', host.page('ann', { headers: ORDINARY, body }));
      host.routes.set('/me.js', javascript(''));
      await tab.visit('/account');
      await signIn(tab, user);
      for (const path of ['/', '/account', '/']) await tab.visit(path);
      await tab.followLink('/account');
      await tab.untilKept();
      host.setNetwork('down');
      expect(await tab.run(canFetch, '/me.js')).toBe(false);
      expect(await tab.open('/account')).toEqual(notKept('/account'));
    });
  }

  test('the console says once why a page was not kept', async ({ host, tab }) => {
    const worker = (await standardBuild(setUp)).files.get('/sw.js');
    const tell = "console.warn = (...text) => fetch('/warned?' + new URLSearchParams({ text }));";
    const warnings = [];
    host.routes.set('/sw.js', javascript(tell + worker));
    host.routes.set('/warned', ({ query }) => warnings.push(query.get('text')) && { status: 204 });
    host.routes.set('/account', host.page('ann', { headers: ORDINARY }));
    host.routes.set('/inbox', host.page('ann', { headers: { 'cache-control': 'private' } }));
    for (const path of ['/', '/albums/7', '/account', '/account', '/inbox']) await tab.visit(path);
    await eventually(() => warnings).toEqual([
      expect.stringMatching(/\/account is not kept.*s-maxage=0/),
      expect.stringMatching(/\/inbox is not kept.*private/),
    ]);
  });

  test("a page that is everyone's opens for every user, and after a clear", {
    tag: '@engines',
  }, async ({ host, tab }) => {
    const dated = { ...ORDINARY, 'last-modified': new Date(2020, 0).toUTCString() };
    host.routes.set('/dated', host.page('dated', { headers: dated }));
    host.routes.set('/shared', host.page('shared', { headers: EVERYONES }));
    const pages = ['about', 'dated', 'shared'];
    await tab.visit('/');
    await signIn(tab, 'ann');
    for (const name of pages) await tab.visit(`/${name}`);
    host.setNetwork('down');
    await signIn(tab, 'bob');
    await tab.run(() => Promise.all([images.clear(), images.clear({ partition: 'ann' })]));
    for (const name of pages) expect(await tab.open(`/${name}`)).toEqual(app(`/${name}`, name));
  });

  test('a page that says only public is kept while nobody is signed in, and no longer', {
    tag: '@engines',
  }, async ({ host, tab }) => {
    host.routes.set('/offers', host.page('offers', { headers: PUBLIC }));
    for (const path of ['/', '/offers']) await tab.visit(path);
    host.setNetwork('down');
    expect(await tab.open('/offers')).toEqual(app('/offers', 'offers'));
    await signIn(tab, 'ann');
    expect(await tab.kept()).not.toContain('/offers');

    host.setNetwork('up');
    await tab.visit('/offers');
    expect(await tab.kept()).not.toContain('/offers');
  });

  for (const [what, users] of Object.entries({
    'a sign-in': [null, 'ann'],
    'a sign-out': ['ann', null],
    'a sign-in and a sign-out': [null, 'ann', null],
  })) {
    test(`such a page is not kept if it is under way at ${what}`, async ({ host, tab }) => {
      const answer = gate();
      host.routes.set('/account', () =>
        answer.promise.then(() => host.page('ann', { headers: PUBLIC })),
      );
      await tab.visit('/');
      await signIn(tab, users[0]);
      const following = tab.followLink('/account');
      await eventually(() => host.count('/account')).toBe(1);
      for (const user of users.slice(1)) await signIn(tab, user);
      answer.resolve();
      await following;
      await tab.untilKept();
      expect(await tab.kept()).not.toContain('/account');
    });
  }

  test('nor if its user has come and gone before there was a worker', async ({ host, tab }) => {
    const script = gate();
    const worker = javascript((await standardBuild(setUp)).files.get('/sw.js'));
    host.routes.set('/sw.js', () => script.promise.then(() => worker));
    host.routes.set('/account', host.page('ann', { headers: PUBLIC }));
    await tab.open('/account');
    for (const user of ['ann', null]) await signIn(tab, user);
    script.resolve();
    await tab.untilKept();
    await tab.run(() => images.stats());
    expect(await tab.kept()).not.toContain('/account');
  });

  test("the browser's copy of a script that one user got from another origin is not the next user's", async ({
    host,
    tab,
    newHost,
  }) => {
    const api = await newHost();
    const headers = {
      'access-control-allow-origin': '',
      'cache-control': 'private, max-age=0',
      etag: '"a"',
    };
    api.routes.set('/me.js', javascript('self.me = "ann"', headers));
    host.routes.set(
      '/news',
      host.page('news', { body: `<script src="${api.url}/me.js"></script>` }),
    );
    await tab.visit('/');
    await signIn(tab, 'ann');
    await tab.visit('/news');
    for (const each of [host, api]) each.setNetwork('down');
    for (const [user, me] of [
      ['ann', 'ann'],
      ['bob', undefined],
    ]) {
      await signIn(tab, user);
      expect(await tab.open('/news')).toEqual(app('/news', 'news'));
      expect(await tab.run(() => self.me)).toBe(me);
    }
  });

  test("another origin's script that stalls holds up no clear, no sign-in and no other page", async ({
    host,
    tab,
    newHost,
  }) => {
    const cdn = await newHost();
    cdn.routes.set('/stalls.js', (_, response) => {
      response
        .writeHead(200, { ...javascript().headers, 'access-control-allow-origin': '*' })
        .write('// More than a browser reads before it passes a response on.\n'.repeat(100));
    });
    await tab.visit('/');
    await tab.visit('/');
    await tab.run((src) => {
      for (const more of [{}, { crossOrigin: '' }]) {
        document.body.append(
          Object.assign(document.createElement('script'), more, {
            src: `${src}?${Object.keys(more)}`,
          }),
        );
      }
    }, `${cdn.url}/stalls.js`);
    await eventually(() => cdn.log.length).toBe(2);
    await eventually(() => tab.run(keptCopies)).toContainEqual(
      expect.objectContaining({ kind: 'opaque' }),
    );
    await tab.run(() => images.clear());
    await signIn(tab, 'ann');
    host.routes.set('/news', host.page('news'));
    await tab.followLink('/news');
    await eventually(() => tab.kept()).toContain('/news');
  });
});

test('with the partition option, the public page that signs a user in is not kept', async ({
  host,
  tab,
}) => {
  const options = "export default { partition: async () => (await fetch('/who')).json() };";
  const how = { files: { 'options.js': options }, options: { options: 'options.js' } };
  host.deploy(await buildApp('vite', how));
  let user = null;
  host.routes.set('/who', () => ({ body: JSON.stringify(user) }));
  host.routes.set('/offers', host.page('offers', { headers: PUBLIC }));
  host.routes.set('/welcome', () => {
    user = 'bob';
    return host.page(user, { headers: PUBLIC });
  });
  for (const path of ['/', '/offers']) await tab.visit(path);
  expect(await tab.kept()).toContain('/offers');
  await tab.visit('/welcome');
  expect((await tab.kept()).filter((path) => /offers|welcome/.test(path))).toEqual([]);
});

test('a page of the build that the server fills in is kept as a stranger gets it', {
  tag: '@engines',
}, async ({ host, tab }) => {
  const fill = ({ headers }) =>
    host.page(headers.cookie?.includes('user=ann') ? 'for ann' : 'for a stranger', {
      headers: ORDINARY,
    });
  host.routes.set('/photo.html', fill);
  await tab.open('/login');
  await tab.run(() => Object.assign(document, { cookie: 'user=ann' }) && 0);
  await tab.visit('/');
  expect(await tab.visit('/photo.html')).toEqual(app('/photo.html', 'for ann'));
  host.setNetwork('down');
  expect(await tab.open('/photo.html')).toEqual(app('/photo.html', 'for a stranger'));
});

test('the images that the build imports show offline for every user, until they are evicted', {
  tag: '@engines',
}, async ({ host, tab }) => {
  const files = {
    'logo.png': solid(RED),
    'panel.png': solid(BLUE),
    'style.css': '.panel { background: url(./panel.png) }',
    'third.js': "import logo from './logo.png'; window.logo = logo; window.ran = 1;",
  };
  const build = await buildApp('vite', { files, config: { build: { assetsInlineLimit: 0 } } });
  const [logo, panel] = ['logo', 'panel'].map((name) =>
    [...build.files.keys()].find((path) => path.startsWith(`/assets/${name}-`)),
  );
  host.deploy(build);
  await tab.visit('/');
  expect(host.count('/red.png')).toBe(0);
  host.setNetwork('down');
  for (const user of ['ann', 'bob', null]) {
    await signIn(tab, user);
    await tab.run(() => images.clear());
    await tab.open('/');
    expect([await tab.shows(logo), await tab.shows(panel)]).toEqual([true, true]);
  }
  await tab.run((url) => images.evict(url), logo);
  await tab.open('/');
  expect([await tab.shows(logo), await tab.shows(panel)]).toEqual([false, true]);
});
