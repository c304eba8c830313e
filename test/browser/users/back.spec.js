// A page that is new, restored or thawed may be another user's, and acts for nobody until it knows.
import { view, wide } from '../../support/control.js';
import { eventually, expect, noRetries, test } from '../../support/fixtures.js';
import { DOWN, startAlbums, startOutbox, UploadServer } from '../../support/sync.js';
import { PRIVATE, serveUsers } from '../../support/users.js';

noRetries();
test.use({ hasBackForwardCache: true });

const PHOTO = '/uploads/a.png';

/** A is signed in, and her photo waits. `senders` gives whose cookie each try since then has had. */
async function withWaitingPhoto(site, send) {
  const users = serveUsers(site.origin);
  const server = Object.assign(new UploadServer(site.origin), { refuse: DOWN });
  const tab = await site.open();
  await users.signIn(tab, 'a');
  await tab.call('setPartition', 'a');
  const outbox = await startOutbox(tab, send);
  await outbox.add(PHOTO, wide(21));
  await eventually(async () => (await outbox.list())[0].tries).toBe(1);
  const senders = () => site.origin.log.filter(({ method }) => method === 'PUT').map(users.userOf);
  return { users, server, tab, outbox, senders };
}

async function arriveAndName(users, tab, user) {
  await users.arrive(tab, user);
  await tab.start();
  await tab.call('setPartition', user);
}

test("after Back, the last user's photo is not sent with the next one's cookie", async ({
  site,
  needs,
}) => {
  needs('back');
  const { users, tab, outbox, senders } = await withWaitingPhoto(site);
  // As when the network has come back meanwhile.
  await tab.run(() => addEventListener('pageshow', () => dispatchEvent(new Event('online'))));
  await arriveAndName(users, tab, 'b');
  await site.stopWorker(tab);
  expect(await tab.back()).toBe(true);
  await outbox.flush();
  expect([await tab.call('getPartition'), await outbox.list()]).toEqual(['b', []]);
  expect(senders()).not.toContain('b');
});

test('nor is one whose send was waiting for its token', async ({ site, needs }) => {
  needs('back');
  const send = async (url, body, { signal }) => {
    if (window.hasTried) await new Promise((go) => Object.assign(window, { go }));
    window.hasTried = true;
    return fetch(url, { method: 'PUT', body, signal });
  };
  const { users, tab, outbox, senders } = await withWaitingPhoto(site, send);
  await tab.run(async () => {
    addEventListener('pageshow', () => go());
    outbox.flush();
    await until(() => window.go);
  });
  await arriveAndName(users, tab, 'b');
  await site.stopWorker(tab);
  // A page that holds a lock may be loaded anew.
  if (await tab.back()) await outbox.flush();
  expect(senders()).toEqual(['a']);
});

test('after Back, the same user goes on sending', async ({ site, needs }) => {
  needs('back');
  const { users, server, tab } = await withWaitingPhoto(site);
  await users.arrive(tab, 'a');
  server.refuse = () => {};
  expect(await tab.back()).toBe(true);
  await eventually(() => server.paths).toEqual([PHOTO]);
});

test('a new page sends and downloads nothing until it has named its user @engines', async ({
  site,
  origin,
}) => {
  const { users, server, tab, senders } = await withWaitingPhoto(site);
  origin.serve('/album.png', DOWN);
  await (await startAlbums(tab)).keep('trip', ['/album.png']);
  await eventually(() => origin.count('/album.png')).toBeGreaterThan(0);
  const startWork = async () => {
    await tab.start();
    await startAlbums(tab);
    await (await startOutbox(tab)).flush();
  };

  await users.arrive(tab, 'b');
  server.refuse = () => {};
  origin.serve('/album.png', users.picture, PRIVATE);
  await startWork();
  await tab.call('setPartition', 'b');
  expect([...senders(), ...origin.requests('/album.png').map(users.userOf)]).not.toContain('b');

  await users.arrive(tab, 'a');
  await tab.start();
  await tab.call('setPartition', 'a');
  await users.arrive(tab, 'a');
  await startWork();
  expect(server.paths).toEqual([]);
  await tab.call('setPartition', 'a');
  await eventually(() => server.paths).toEqual([PHOTO]);
  await eventually(() => tab.stored('/album.png')).toBe(true);
  await origin.stop();
  expect(await view(tab, '/album.png')).toBe(11);
});

test("after Back, no frame shows the last user's picture", async ({ site, needs }) => {
  needs('back');
  const { users, tab } = await withWaitingPhoto(site);
  await tab.run(async () => {
    client.refreshImages();
    const element = mount(`<cached-image src="/me.png"></cached-image>
      <cached-image><img src="/me.png?adopted"></cached-image><img src="/me.png?plain">`);
    await reaches(element, 'loaded');
    await Promise.all([...document.images].map((image) => image.decode()));
    const widthIfVisible = (each) =>
      each.currentSrc && getComputedStyle(each).visibility === 'visible' ? each.naturalWidth : 0;
    window.frames = [];
    const note = () => {
      frames.push([element, ...document.images].map(widthIfVisible));
      requestAnimationFrame(note);
    };
    addEventListener('pageshow', () => requestAnimationFrame(note));
  });
  await arriveAndName(users, tab, 'b');
  await site.stopWorker(tab);
  expect(await tab.back()).toBe(true);
  await eventually(() => tab.run(() => frames.at(-1))).toEqual([22, 22, 22]);
  expect(await tab.run(() => frames.flat())).not.toContain(11);
});
