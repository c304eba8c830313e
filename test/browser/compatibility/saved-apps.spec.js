// All that version 0.4 (commit ddc8d85) stored for an app with albums, an outbox and two users.
// These tests use only the public API, so they hold wherever today's code keeps it.
//
// Ann and Bob each have a viewed image; the set `saved`, with an opaque image in it; the albums
// `finished` and `unfinished`; and two photos, which the server answered with 503.
//
// Nobody is signed in. With no user, an opaque image is pinned as `far`, and `public.png` was viewed.
// So were `private.png` and an opaque `viewed.png`. Nothing says whose those are, so they need not show.
import { viewAll, wide } from '../../support/control.js';
import { eventually, expect, expectTrueTotals, noRetries, test } from '../../support/fixtures.js';
import { sha256 } from '../../support/pictures.js';
import { restoreFixture } from '../../support/saved.js';
import { startAlbums, startOutbox, UploadServer } from '../../support/sync.js';

noRetries();

const APPS = { 'app-0.4-root': '/', 'app-0.4-sub-path': '/a/' };

/** The widths of each user's pictures. Both have theirs at the same URLs, but for `late` and `own`. */
const USERS = {
  bob: { viewed: 41, pinned: 42, finished: 43, early: 44, late: 45, same: 46, own: 47 },
  ann: { viewed: 21, pinned: 22, finished: 23, early: 24, late: 25, same: 26, own: 27 },
};

const photosOf = (user) => [
  { path: '/uploads/same.png', width: USERS[user].same },
  { path: `/uploads/${user}.png`, width: USERS[user].own },
];

const sendAsUser = (url, body, { signal, partition }) =>
  fetch(url, { method: 'PUT', body, signal, headers: { 'x-owner': partition } });

for (const [fixture, appPath] of Object.entries(APPS)) {
  const urlsOf = (...names) => names.map((name) => `${appPath}${name}.png`);

  /** Today's code is installed over the fixture, and then the servers and the browser stop. */
  async function openOffline(site) {
    const app = site.appAt(appPath);
    const { other } = await restoreFixture(app, fixture);
    await app.open();
    return { tab: await app.offline({}, { restart: true }), other };
  }

  test(`${fixture}: each user's images and pins are there offline @engines`, async ({ site }) => {
    const { tab, other } = await openOffline(site);
    const names = ['viewed', 'pinned', 'finished', 'early'];
    const opaque = Object.keys(USERS).map((user) => `${other.url}/${user}.png`);
    expect(await viewAll(tab, [...urlsOf('public'), `${other.url}/pinned.png`])).toEqual([11, 8]);
    expect(await viewAll(tab, [...urlsOf(...names), ...opaque])).toEqual([0, 0, 0, 0, 0, 0]);
    expect(await tab.call('pins')).toMatchObject([{ name: 'far', entries: 1 }]);

    for (const [user, widths] of Object.entries(USERS)) {
      await tab.call('setPartition', user);
      expect(await viewAll(tab, urlsOf(...names))).toEqual(names.map((name) => widths[name]));
      expect(await viewAll(tab, opaque)).toEqual(user === 'bob' ? [8, 0] : [0, 8]);
      const pins = await tab.call('pins');
      expect(Object.fromEntries(pins.map(({ name, entries }) => [name, entries]))).toEqual({
        saved: 2,
        finished: 1,
        unfinished: 1,
        'offline-image-cache:outbox': 2,
      });
    }

    // This one reads the database, which has a known name only at the root.
    if (appPath === '/') await expectTrueTotals(tab);
  });

  test(`${fixture}: each user's albums are listed offline, and finished online`, async ({
    site,
    origin,
  }) => {
    const { tab } = await openOffline(site);
    const albums = await startAlbums(tab);
    const finished = { name: 'finished', total: 1, stored: 1, state: 'complete', failed: [] };
    const unfinished = { name: 'unfinished', total: 2, stored: 1, state: 'waiting', failed: [] };
    for (const user of Object.keys(USERS)) {
      await tab.call('setPartition', user);
      await eventually(albums.list).toMatchObject([finished, unfinished]);
    }
    await tab.call('setPartition', null);
    expect(await albums.list()).toEqual([]);

    await origin.start();
    for (const [user, { early, late }] of Object.entries(USERS)) {
      const [path] = urlsOf(`late-${user}`);
      origin.serve(path, wide(late), { 'cache-control': 'private, max-age=3600' });
      await tab.call('setPartition', user);
      const complete = { ...unfinished, stored: 2, state: 'complete' };
      await eventually(albums.list).toMatchObject([finished, complete]);
      expect(await viewAll(tab, [...urlsOf('early'), path])).toEqual([early, late]);
      expect(origin.count(path)).toBe(1);
    }
    expect(urlsOf('finished', 'early').map((path) => origin.count(path))).toEqual([0, 0]);
  });

  test(`${fixture}: each user's photos are listed and shown offline, and sent as that user`, async ({
    site,
    origin,
  }) => {
    const server = new UploadServer(origin);
    const { tab } = await openOffline(site);
    const outbox = await startOutbox(tab, sendAsUser);
    const paths = ['same', 'bob', 'ann'].map((name) => `/uploads/${name}.png`);
    for (const [user, { same, own }] of Object.entries(USERS)) {
      await tab.call('setPartition', user);
      expect(await outbox.list()).toMatchObject(
        photosOf(user).map(({ path, width }) => ({
          url: origin.url + path,
          bytes: wide(width).length,
        })),
      );
      expect(await viewAll(tab, paths)).toEqual(user === 'bob' ? [same, own, 0] : [same, 0, own]);
    }
    await tab.call('setPartition', null);
    expect(await outbox.list()).toEqual([]);
    expect(await viewAll(tab, paths)).toEqual([0, 0, 0]);

    await origin.start();
    await outbox.flush();
    expect(server.tried).toEqual([]);
    for (const user of Object.keys(USERS)) {
      await tab.call('setPartition', user);
      await outbox.flush();
      const taken = server.taken
        .splice(0)
        .map(({ path, hash, headers }) => [path, hash, headers['x-owner']]);
      const expected = photosOf(user).map(({ path, width }) => [path, sha256(wide(width)), user]);
      expect(taken.sort()).toEqual(expected.sort());
      expect(await outbox.list()).toEqual([]);
    }
  });
}

// A fixture of its own, since a sign-in made 0.4 delete the two viewed images that need not show.
test('under a sub-path, the user stays signed in and the limits stay set', async ({ site }) => {
  const app = site.appAt('/a/');
  await restoreFixture(app, 'app-0.4-sub-path-signed-in');
  await app.open();
  const tab = await app.offline({}, { restart: true });
  expect(await viewAll(tab, ['/a/viewed.png'])).toEqual([USERS.bob.viewed]);
  expect(await tab.disk()).toMatchObject({ limits: { maxEntries: 500 } });
  await tab.call('setPartition', 'ann');
  expect(await viewAll(tab, ['/a/viewed.png'])).toEqual([0]);
});
