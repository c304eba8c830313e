// Taking the library out.
import { readFileSync } from 'node:fs';
import { buildApp } from '../../support/builds.js';
import { eventually, expect, noRetries } from '../../support/fixtures.js';
import { app, javascript, test, underEachSetUp } from './fixtures.js';
import { restore } from './saved.js';

noRetries();

/** Runs in the page. */
async function whatIsStored() {
  const databases = (await indexedDB.databases()).map(({ name }) => name);
  const registrations = (await navigator.serviceWorker.getRegistrations()).length;
  return { caches: await caches.keys(), databases, registrations };
}

/** Runs in the page. */
async function addToOutbox(withPhoto) {
  const { createAlbums, createOutbox } = await import('/sync.js');
  await createAlbums(images).keep('trip', ['/red.png']);
  const outbox = createOutbox(images, { send: async () => false });
  if (withPhoto) await outbox.add('/uploads/1.png', await (await fetch('/blue.png')).blob());
  await outbox.list();
}

/**
 * Runs in the page. It waits there because in WebKit the driver's polls go through the last worker,
 * which may then be ended in a transaction. A test of its own has the deletion blocked.
 */
async function updateUntilUnregistered() {
  const find = () => navigator.serviceWorker.getRegistration();
  void (await find())?.update();
  while (await find()) await new Promise((resolve) => setTimeout(resolve, 20));
}

/** Runs in the page. Opens the images' database once, and ignores every request to close it. */
async function countRecords() {
  const result = (request) =>
    new Promise((resolve) => request.addEventListener('success', () => resolve(request.result)));
  window.held ??= await result(indexedDB.open('offline-image-cache:images'));
  const count = (store) => result(held.transaction(store).objectStore(store).count());
  return Promise.all([...held.objectStoreNames].map(count));
}

underEachSetUp((setUp) => {
  for (const withPhoto of [false, true]) {
    const title = withPhoto
      ? 'all but a photo that is not sent yet'
      : 'all that the library has stored';
    test(`remove deletes ${title}`, withPhoto ? {} : { tag: '@engines' }, async ({ host, tab }) => {
      host.routes.set('/sync.js', javascript(readFileSync('dist/standalone/sync.js', 'utf8')));
      await tab.visit('/');
      await tab.run(() => images.prefetch(['/red.png']));
      await tab.run(addToOutbox, withPhoto);
      await tab.run(() => caches.open('mine').then(() => {}));
      expect((await tab.run(whatIsStored)).databases).toHaveLength(5);

      host.deploy(await buildApp(setUp, { version: 2, remove: true }));
      expect(await tab.open('/')).toEqual(app('/', 'index', 2));
      await tab.run(updateUntilUnregistered);
      const left = {
        caches: ['mine'],
        databases: withPhoto ? ['offline-image-cache-outbox:images'] : [],
        registrations: 0,
      };
      await eventually(() => tab.run(whatIsStored)).toEqual(left);

      await tab.open('/');
      expect(
        await tab.run(async () => [await images.ready, await images.evict('/red.png')]),
      ).toEqual(['direct', false]);
      expect(await tab.run(whatIsStored)).toEqual(left);
    });
  }

  for (const release of ['0.3', '0.4']) {
    test(`remove deletes the pages that release ${release} has kept`, async ({
      host,
      tab,
      newHost,
    }) => {
      await restore(`${release}-${setUp}`, tab, await newHost());
      host.deploy(await buildApp(setUp, { version: 2, remove: true }));
      await tab.run(() => navigator.serviceWorker.register('/sw.js').then(() => {}));
      await eventually(() => tab.run(whatIsStored)).toEqual({
        caches: [],
        // It is Workbox's, and the app may use it too.
        databases: release === '0.3' && setUp === 'init' ? ['workbox-expiration'] : [],
        registrations: 0,
      });
    });
  }
});

test('after remove, a photo whose user only the partition option names is listed and sent', async ({
  host,
  tab,
}) => {
  host.routes.set('/sync.js', javascript(readFileSync('dist/standalone/sync.js', 'utf8')));
  const files = { 'options.js': "export default { partition: () => 'ann' };" };
  const how = { files, options: { options: 'options.js' } };
  host.deploy(await buildApp('vite', how));
  await tab.visit('/');
  await tab.run(addToOutbox, true);

  host.deploy(await buildApp('vite', { ...how, version: 2, remove: true }));
  await tab.open('/');
  await tab.update();
  await eventually(() => tab.run(whatIsStored)).toMatchObject({
    databases: ['offline-image-cache-outbox:images'],
    registrations: 1,
  });
  await tab.open('/');
  const sentAs = await tab.run(async () => {
    const { createOutbox } = await import('/sync.js');
    const users = [];
    const send = async (_url, _file, { partition }) => users.push(partition) > 0;
    await createOutbox(images, { send }).flush();
    return users;
  });
  expect(sentAs).toEqual(['ann']);

  await tab.open('/');
  await tab.run(() => images.getPartition());
  await eventually(() => tab.run(whatIsStored)).toMatchObject({ databases: [], registrations: 0 });
});

test('remove empties a database whose deletion is blocked @engines', async ({ host, tab }) => {
  await tab.visit('/');
  await tab.run(() => images.prefetch(['/red.png']));
  expect(await tab.run(countRecords)).not.toContain(0);
  host.deploy(await buildApp('vite', { version: 2, remove: true }));
  await tab.run(updateUntilUnregistered);
  expect(await tab.run(countRecords)).toEqual([0, 0, 0]);
});

test("init --remove finds a named cache, and leaves the site's own worker registered", async ({
  host,
  tab,
}) => {
  const worker = `importScripts('offline-image-cache/pages.js', 'offline-image-cache/worker.js');
    offlineImageCache.registerImageCache({ name: 'photos' });
    self.addEventListener('push', () => {});
    self.skipWaiting();`;
  const files = { 'public/sw.js': worker };
  host.deploy(await buildApp('init', { files }));
  await tab.visit('/');
  expect(await tab.shows('/red.png')).toBe(true);
  expect(await tab.run(whatIsStored)).toMatchObject({
    databases: expect.arrayContaining(['offline-image-cache:photos']),
  });
  host.deploy(await buildApp('init', { files, remove: true }));
  await tab.update();
  await eventually(() => tab.run(whatIsStored)).toEqual({
    caches: [],
    databases: [],
    registrations: 1,
  });
});
