// A React app with a rotating token, an album, badges, a storage screen and an outbox.
import { cpSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { buffer as bytesOf } from 'node:stream/consumers';
import { eventually, expect, gate } from '../support/fixtures.js';
import { LASTING } from '../support/origin.js';
import { BLUE, GREEN, RED, sha256, solid } from '../support/pictures.js';
import { sh, test } from './project.js';
import { serveFolder } from './servers.js';
import { goOffline, picture, visit } from './visitor.js';

const SOURCE = 'test/toolchains/field-app';
const COLOURS = { ann: RED, bob: BLUE };

/** Only the latest token counts. The album's last photo waits for `last`, and an upload for `answer`. */
function serveApi(origin) {
  const api = { serial: 0, last: gate(), answer: gate(), taken: [] };
  const tokenOf = (user) => `${user}-${api.serial}`;
  const userOf = ({ authorization }) =>
    Object.keys(COLOURS).find((user) => authorization === `Bearer ${tokenOf(user)}`);
  origin.serve('/session', ({ query }) => {
    api.serial++;
    return { headers: { 'set-cookie': `field=${query.get('user')}; Max-Age=3600` } };
  });
  origin.serve('/token', ({ headers }) => {
    const user = /field=(\w+)/.exec(headers.cookie)?.[1];
    return user ? { body: tokenOf(user) } : { status: 401 };
  });
  origin.serve('/photos/', async ({ path, headers }) => {
    if (path === '/photos/4.png') await api.last.promise;
    const user = userOf(headers);
    if (!user) return { status: 401 };
    return { body: solid(COLOURS[user]), headers: { ...LASTING, 'content-type': 'image/png' } };
  });
  origin.serve('/api/photos', async ({ headers }, { req }) => {
    const form = await new Response(await bytesOf(req), { headers }).formData();
    const user = userOf(headers);
    if (!user) return { status: 401 };
    const hash = sha256(await bytesOf(form.get('photo').stream()));
    api.taken.push({ user, caption: form.get('caption'), hash });
    await api.answer.promise;
    return { body: '{"url":"/photos/7.png"}' };
  });
  return api;
}

test('the field app needs under 25 lines of glue', () => {
  const lines = ['offline.js', 'image-cache.js']
    .flatMap((name) => readFileSync(`${SOURCE}/src/${name}`, 'utf8').split('\n'))
    .filter((line) => line !== '' && !line.startsWith('import '));
  expect(lines.length).toBeLessThan(25);
});

test('the field app works through a day: online, offline, and with another user', async ({
  project,
  site,
  profile,
}) => {
  const app = join(project, 'field-app');
  cpSync(SOURCE, app, { recursive: true });
  await sh(app, 'npx vite build');
  const origin = await site.addOrigin();
  serveFolder(origin, join(app, 'dist'));
  const api = serveApi(origin);

  let page = await visit(profile, origin.url);
  const click = (name) => page.getByRole('button', { name }).click();
  const says = (name, text) =>
    expect(page.getByRole('region', { name }).getByRole('status')).toHaveText(text);
  await click('ann');
  await picture(page, '/photos/1.png').toMatchObject({ colour: RED });
  await expect(page.locator('mark')).toHaveCount(2);

  await click('Keep');
  await says('Album', '3 of 4, downloading');
  api.serial++;
  api.last.resolve();
  await says('Album', '4 of 4, complete');
  await click('Measure');
  await says('Storage', '5 images, 4 kept');

  await goOffline(profile, origin);
  page = await visit(profile, origin.url);
  await says('Album', '4 of 4, complete');
  await picture(page, '/photos/1.png').toMatchObject({ colour: RED });
  const buffer = solid(GREEN);
  await page.getByLabel('Caption').fill('Pier 3');
  await page.getByLabel('Photo').setInputFiles({ name: 'a.png', mimeType: 'image/png', buffer });
  await says('Outbox', '1 waiting');
  await picture(page, 'Waiting: Pier 3').toMatchObject({ colour: GREEN });
  await click('Free space');
  await says('Storage', '5 images, 5 kept');
  await expect(page.locator('mark')).toHaveCount(1);

  await click('Sign out');
  await origin.start();
  await click('bob');
  await picture(page, '/photos/1.png').toMatchObject({ colour: BLUE });
  await expect(page.locator('mark')).toHaveCount(2);
  await says('Album', 'Not kept');
  await says('Outbox', '0 waiting');
  await click('Measure');
  await says('Storage', '2 images, 0 kept');
  expect(origin.count('/api/photos')).toBe(0);

  await click('Sign out');
  await click('ann');
  await eventually(() => api.taken).toHaveLength(1);
  await expect(page.getByRole('progressbar')).toHaveJSProperty('position', 1);
  api.answer.resolve();
  // The server would give a red one.
  await picture(page, 'Sent: Pier 3').toMatchObject({ colour: GREEN });
  expect(api.taken).toEqual([{ user: 'ann', caption: 'Pier 3', hash: sha256(buffer) }]);
  await says('Outbox', '0 waiting');
  await says('Album', '4 of 4, complete');
});
