// The recipes that apps have copied from the last release's manual, and the way from them to today's.
import { view, wide } from '../../support/control.js';
import { eventually, expect, noRetries, test } from '../../support/fixtures.js';
import { codeUnder, runInPage } from '../../support/manual.js';
import { sha256 } from '../../support/pictures.js';
import { restoreFixture } from '../../support/saved.js';
import { loadSync, UploadServer } from '../../support/sync.js';

noRetries();

const RELEASED_OUTBOX = `
const OUTBOX = 'outbox ';

async function addPhoto(file) {
  const url = '/uploads/' + crypto.randomUUID() + '.jpg';
  await client.put(url, file, { pin: OUTBOX + url });
  return url;
}

async function sendWaiting() {
  const { partitionChanges } = client;
  for (const { name } of await client.pins()) {
    if (!name.startsWith(OUTBOX)) continue;
    const url = name.slice(OUTBOX.length);
    const body = await client.blob(url);
    if (client.partitionChanges !== partitionChanges) return;
    const response = await fetch(url, { method: 'PUT', body }).catch(() => undefined);
    if (response?.ok) await client.unpin(name);
  }
}

const sendPhotos = () => navigator.locks.request('outbox', sendWaiting);`;

const addPhoto = (tab, file) =>
  tab.run((bytes) => window.addPhoto(new Blob([Uint8Array.from(bytes)])), [...file]);

async function runFromManual(tab, page, heading) {
  await loadSync(tab);
  const code = codeUnder(page, heading);
  await runInPage(tab, code.replace(/^import (.*) from .*\/sync";/m, 'const $1 = sync;'));
}

test('an app on the released recipe shows a photo offline, and sends it when the server is back', async ({
  site,
  origin,
}) => {
  const server = new UploadServer(origin);
  const first = await site.open();
  await runInPage(first, RELEASED_OUTBOX);
  const url = await addPhoto(first, wide(21));

  const offline = await site.offline();
  await runInPage(offline, RELEASED_OUTBOX);
  await offline.run(() => sendPhotos());
  expect(await view(offline, url)).toBe(21);
  expect(await offline.call('pins')).toHaveLength(1);

  await origin.start();
  await offline.run(() => Promise.all([sendPhotos(), sendPhotos()]));
  expect(await offline.call('pins')).toEqual([]);
  expect(await view(offline, url)).toBe(21);
  expect(server.taken).toMatchObject([{ path: url, hash: sha256(wide(21)) }]);
  expect(origin.count(url)).toBe(0);
});

test("the manual's outbox takes a photo offline, and sends it by itself", async ({
  site,
  origin,
}) => {
  const server = new UploadServer(origin);
  const tab = await site.open();
  await origin.stop();
  await runFromManual(tab, 'uploads.md', 'Add a photo');
  const url = await addPhoto(tab, wide(21));
  expect(await view(tab, url)).toBe(21);
  await origin.start();
  await eventually(() => server.taken).toMatchObject([{ path: url, hash: sha256(wide(21)) }]);
});

test('the manual moves the photos that wait in version 0.3, each for its user', async ({
  site,
  origin,
}) => {
  const server = new UploadServer(origin);
  // Version 0.3 (ac67175) put these as the recipe above does: Bob's, then two of Ann's, who stayed.
  const photos = [21, 22, 23].map((width) => ({
    path: `/uploads/${width}.jpg`,
    hash: sha256(wide(width)),
  }));
  await restoreFixture(site, 'v3-pinned-photos');
  await site.open();

  const tab = await site.offline();
  await runFromManual(tab, 'uploads.md', 'Add a photo');
  await runFromManual(tab, '../CHANGELOG.md', 'Move photos from pinned sets');
  const move = () => tab.run(() => moveWaitingPhotos(outbox));
  const sent = async () => {
    await tab.run(() => outbox.flush());
    return new Set(server.taken.map(({ path, hash }) => ({ path, hash })));
  };
  await tab.call('setPartition', 'ann');
  await move();
  expect(await tab.call('pins')).toMatchObject([{ entries: 2 }]);
  await tab.call('clear', { partition: 'ann' });
  await origin.start();
  expect(await sent()).toEqual(new Set(photos.slice(1)));

  await tab.call('setPartition', 'bob');
  await move();
  expect(await sent()).toEqual(new Set(photos));
  expect(await tab.call('pins')).toEqual([]);
});
