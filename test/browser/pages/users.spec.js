// Kept pages under the first two promises: the right user, and evicted is gone.
import { buildApp } from '../../support/builds.js';
import { eventually, expect, gate, noRetries } from '../../support/fixtures.js';
import { redirect } from '../../support/host.js';
import { keptCopies } from '../../support/kept.js';
import { app, javascript, test, underEachSetUp } from './fixtures.js';

noRetries();

const signIn = (tab, user) => tab.run((user) => images.setPartition(user), user);

underEachSetUp((setUp) => {
  test('a photo that was opened by its link is gone after evict', async ({ host, tab }) => {
    await tab.visit('/');
    await tab.open('/red.png');
    await tab.visit('/');
    await tab.run(() => images.evict('/red.png'));
    host.setNetwork('down');
    expect(await tab.shows('/red.png')).toBe(false);
    expect((await tab.open('/red.png')).title).toBe(setUp === 'vite' ? 'index' : 'nothing');
  });

  test("a user's page opens for nobody else, and goes with their clear", {
    tag: '@engines',
  }, async ({ host, tab }) => {
    host.routes.set('/account', host.page('ann', { body: '<script src="/me.js"></script>' }));
    host.routes.set('/me.js', javascript(''));
    const canGet = (url) =>
      tab.run(
        (url) =>
          fetch(url, { headers: { accept: 'text/html' } }).then(
            () => true,
            () => false,
          ),
        url,
      );
    await tab.visit('/');
    await signIn(tab, 'ann');
    await tab.visit('/account');
    host.setNetwork('down');

    for (const user of ['bob', null, 'ann']) {
      await signIn(tab, user);
      expect(await tab.open('/')).toEqual(app('/', 'index'));
      expect([await canGet('/account'), await canGet('/me.js')]).toEqual([
        user === 'ann',
        user === 'ann',
      ]);
    }
    expect(await tab.open('/account')).toEqual(app('/account', 'ann'));
    await tab.run(() => images.clear());
    await tab.untilKept();
    expect((await tab.run(keptCopies)).filter(({ owner }) => owner !== null)).toEqual([]);
    expect(await tab.open('/')).toEqual(app('/', 'index'));
  });

  test("a signed-out visitor's redirect to the login page hides no page or route of a user's", async ({
    host,
    tab,
  }) => {
    host.routes.set('/login', host.page('login'));
    host.routes.set('/account', host.page('ann'));
    await tab.visit('/');
    await signIn(tab, 'ann');
    await tab.visit('/account');
    await signIn(tab, null);
    for (const path of ['/account', '/albums/7']) {
      host.routes.set(path, redirect('/login'));
      await tab.visit(path);
    }
    await tab.visit('/');
    await signIn(tab, 'ann');
    await tab.route('/albums/7');
    await tab.untilKept();
    host.setNetwork('down');
    expect(await tab.open('/account')).toEqual(app('/account', 'ann'));
    expect(await tab.open('/albums/7')).toEqual(app('/albums/7', 'index'));
  });

  for (const [what, [user, change]] of Object.entries({
    'the first sign-in': [null, () => images.setPartition('ann')],
    'a sign-in': ['ann', () => images.setPartition('bob')],
    'a clear': ['ann', () => images.clear()],
  })) {
    test(`a page that is under way at ${what} is not kept`, async ({ host, tab }) => {
      const answer = gate();
      host.routes.set('/account', () => answer.promise.then(() => host.page('ann')));
      await tab.visit('/');
      await signIn(tab, user);
      const following = tab.followLink('/account');
      await eventually(() => host.count('/account')).toBe(1);
      await tab.run(change);
      answer.resolve();
      await following;
      await tab.untilKept();
      expect(await tab.kept()).not.toContain('/account');
    });
  }
});

test("with the partition option, the page that signs a user in is that user's", async ({
  host,
  tab,
}) => {
  const options = "export default { partition: async () => (await fetch('/who')).json() };";
  host.deploy(
    await buildApp('vite', {
      files: { 'options.js': options },
      options: { options: 'options.js' },
    }),
  );
  let user = 'ann';
  host.routes.set('/who', () => ({ body: JSON.stringify(user) }));
  host.routes.set('/welcome', () => {
    user = 'bob';
    return host.page(user);
  });
  await tab.visit('/');
  await tab.visit('/welcome');
  const copies = (await tab.run(keptCopies)).filter(({ url }) => url.endsWith('/welcome'));
  expect(copies.map(({ owner }) => owner)).toEqual(['bob']);
});

test("a page of the build that the server fills in is its user's", async ({ host, tab }) => {
  host.routes.set('/photo.html', { status: 500 });
  await tab.visit('/');
  await signIn(tab, 'ann');
  host.routes.set('/photo.html', host.page('for ann'));
  await tab.visit('/');
  host.setNetwork('down');
  expect(await tab.open('/photo')).toEqual(app('/photo', 'for ann'));
  await signIn(tab, 'bob');
  expect(await tab.open('/photo')).toEqual(app('/photo', 'index'));
});
