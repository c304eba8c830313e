// Uploads to a server that takes a multipart POST, and chooses the photo's URL.
import { buffer } from 'node:stream/consumers';
import { view, wide } from '../../support/control.js';
import { eventually, expect, gate, noRetries, test } from '../../support/fixtures.js';
import { LASTING } from '../../support/origin.js';
import { RED, solid } from '../../support/pictures.js';
import { DOWN, PUT, SILENT, startOutbox, UploadServer } from '../../support/sync.js';

noRetries();

const A = '/uploads/a.png';

/** Runs in the page. */
async function post(_url, file, { meta, upload }) {
  const body = new FormData();
  body.set('photo', file);
  body.set('caption', meta.caption);
  const response = await upload('/api/photos', { method: 'POST', body });
  return response.ok && !response.redirected ? { url: (await response.json()).url } : response;
}

/** Gives the captions and lengths that it has got. */
function servePosts(origin, reply = () => ({ body: '{"url":"/photos/7.png"}' })) {
  const got = [];
  origin.serve('/api/photos', async ({ headers }, response) => {
    const form = await new Response(await buffer(response.req), { headers }).formData();
    got.push([form.get('caption'), form.get('photo').size]);
    return reply();
  });
  return got;
}

const hearSent = (tab) =>
  tab.run(() => {
    window.sent = [];
    outbox.addEventListener('sent', ({ detail }) => sent.push(detail));
  });

test('a photo goes with its caption, and shows at the URL that the server gives @engines', async ({
  site,
  origin,
}) => {
  const answer = gate();
  const got = servePosts(origin, () => answer.promise);
  const tabs = [await site.open(), await site.open()];
  const [outbox, other] = [await startOutbox(tabs[0], post), await startOutbox(tabs[1], post)];
  for (const tab of tabs) await hearSent(tab);
  const meta = { caption: 'Crack in pier 3' };
  await outbox.add('/pending/1.png', wide(21), { meta });
  await eventually(other.list).toMatchObject([
    { meta, state: 'sending', progress: { loaded: expect.any(Number) } },
  ]);

  answer.resolve({ body: '{"url":"/photos/7.png"}' });
  const detail = {
    url: `${origin.url}/pending/1.png`,
    sentUrl: `${origin.url}/photos/7.png`,
    meta,
  };
  for (const tab of tabs) await eventually(() => tab.run(() => sent)).toEqual([detail]);
  expect([await outbox.list(), got]).toEqual([[], [[meta.caption, wide(21).length]]]);
  expect([await view(tabs[1], '/photos/7.png'), origin.count('/photos/7.png')]).toEqual([21, 0]);
});

test('a meta that cannot be cloned, or a url that is none, loses no photo and sends none again', async ({
  site,
  origin,
}) => {
  const got = servePosts(origin, () => ({ body: '{}' }));
  const tab = await site.open();
  const outbox = await startOutbox(tab, post);
  const addBad = () =>
    window.outbox.add('/a.png', new Blob(['a']), { meta: () => {} }).catch(plain);
  expect(await tab.run(addBad)).toMatchObject({
    code: 'invalid',
    message: /meta cannot be cloned/,
  });
  await outbox.add(A, wide(21), { meta: { caption: 'one' } });
  const error = { code: 'invalid', message: 'The url that send gave must be http(s).' };
  await eventually(outbox.list).toMatchObject([{ state: 'refused', error }]);
  await startOutbox(tab, post);
  await outbox.add('/uploads/b.png', wide(22), { meta: { caption: 'two' } });
  await eventually(outbox.list).toMatchObject([{ state: 'refused' }, { state: 'refused' }]);
  expect(got.map(([caption]) => caption)).toEqual(['one', 'two']);
});

test('upload tells of a redirect, so a login page does not count @engines', async ({
  site,
  origin,
}) => {
  servePosts(origin, () => ({ status: 303, headers: { location: '/session' } }));
  origin.serve('/session', { body: '{}', headers: { 'content-type': 'application/json' } });
  const outbox = await startOutbox(await site.open(), post);
  await outbox.add(A, wide(21), { meta: {} });
  await eventually(async () => (await outbox.list())[0].error?.message).toContain('redirected');
});

const WAITS = {
  'is refused': [{ status: 413 }, 'refused'],
  'is told to wait': [{ status: 429, headers: { 'retry-after': '3600' } }, 'waiting'],
};

for (const [name, [reply, state]] of Object.entries(WAITS)) {
  test(`a photo that ${name} is tried again by flush, and not at a start or when the network returns`, async ({
    site,
    origin,
  }) => {
    const server = Object.assign(new UploadServer(origin), { refuse: () => reply });
    const first = await startOutbox(await site.open());
    await first.add(A, wide(21));
    await eventually(first.list).toMatchObject([{ state, tries: 1 }]);
    server.refuse = () => {};
    const tab = await site.open();
    const outbox = await startOutbox(tab);
    await tab.run(() => dispatchEvent(new Event('online')));
    await outbox.add('/uploads/b.png', wide(22));
    await eventually(outbox.paths).toEqual([A]);
    expect(server.tried).toEqual([A, '/uploads/b.png']);
    await outbox.flush();
    expect(await outbox.list()).toEqual([]);
  });
}

test('an upload that reports is aborted for a stall, and not for its length', async ({ site }) => {
  const tab = await site.open();
  await tab.run(() => {
    // Half a minute takes 300 ms.
    const { setTimeout } = window;
    window.setTimeout = (task, ms) => setTimeout(task, ms > 30_000 ? 300 : ms);
  });
  const outbox = await startOutbox(tab, async (url, _file, { onProgress }) => {
    for (let loaded = 1; loaded <= 60; loaded++) {
      await new Promise((resolve) => setTimeout(resolve, 20));
      onProgress({ loaded: url.includes('stalls') ? 1 : loaded, total: 60 });
    }
    return true;
  });
  for (const path of ['/stalls.png', '/steady.png']) await outbox.add(path, wide(21));
  await eventually(outbox.list).toMatchObject([{ url: /stalls/, error: { code: 'timeout' } }]);
});

test('pause ends the upload with no failure, and resume sends it', async ({ site, origin }) => {
  const server = Object.assign(new UploadServer(origin), { refuse: SILENT });
  const outbox = await startOutbox(await site.open(), PUT, { paused: true });
  await outbox.add(A, wide(21));
  await outbox.flush();
  expect(server.tried).toEqual([]);
  await outbox.resume();
  await eventually(outbox.list).toMatchObject([{ state: 'sending' }]);
  await eventually(() => server.tried).toEqual([A]);
  await outbox.pause();
  await eventually(outbox.list).toMatchObject([{ state: 'waiting', tries: 0 }]);
  server.refuse = () => {};
  await outbox.resume();
  await eventually(() => server.paths).toEqual([A]);
});

// A page under a driver ignores the command to freeze. A debugger stops its tasks just the same.
test('another tab takes over from one that is paused in mid-upload @slow', async ({
  site,
  origin,
  needs,
}) => {
  needs('emulation');
  const server = Object.assign(new UploadServer(origin), { refuse: SILENT });
  const first = await site.open();
  await (await startOutbox(first)).add(A, wide(21));
  await eventually(() => server.tried).toEqual([A]);
  // A window that the first has not opened has a process of its own.
  const other = await startOutbox(await site.open());
  for (const command of ['Debugger.enable', 'Debugger.pause']) await site.devtools(first, command);
  server.refuse = () => {};
  await eventually(() => server.paths).toEqual([A]);
  await eventually(other.list).toEqual([]);
  await first.page.close();
});

test("a photo is saved and shows although another user's albums fill the budget", async ({
  site,
  origin,
}) => {
  site.worker({ maxBytes: 10_000 });
  Object.assign(new UploadServer(origin), { refuse: DOWN });
  const tab = await site.open();
  await tab.call('setPartition', 'ann');
  await tab.call('prefetch', [origin.serve('/a.png', solid(RED, { bytes: 10_000 }))], {
    pin: 'trip',
  });
  await tab.call('setPartition', 'bob');
  expect(await (await startOutbox(tab)).add(A, wide(21))).toBeUndefined();
  expect(await view(tab, A)).toBe(21);
});

test("when the browser's quota is full of viewed images, they make room for a photo @slow", async ({
  site,
  origin,
  needs,
}) => {
  needs('quota');
  Object.assign(new UploadServer(origin), { refuse: DOWN });
  const noise = (bytes) =>
    Buffer.concat([
      wide(21),
      ...Array.from({ length: bytes / 50_000 }, () => crypto.getRandomValues(Buffer.alloc(50_000))),
    ]);
  origin.serve('/p/', () => noise(200_000), LASTING);
  const tab = await site.openWithQuota(5_000_000);
  await tab.untilControlled();
  for (let i = 0; i < 30; i++) await tab.bytes(`/p/${i}.png`);
  expect(await (await startOutbox(tab)).add(A, noise(1_000_000))).toBeUndefined();
  expect(await view(tab, A)).toBe(21);
});

test("a sent photo shows until the server has a picture, and then the server's does @engines", async ({
  site,
  origin,
}) => {
  const server = new UploadServer(origin);
  const tab = await site.open();
  const outbox = await startOutbox(tab);
  await outbox.add(A, wide(21));
  await eventually(outbox.list).toEqual([]);
  expect([server.paths, await view(tab, A), await view(tab, A)]).toEqual([[A], 21, 21]);
  origin.serve(A, wide(22), LASTING);
  expect(await view(tab, A)).toBe(22);
});

test('of many photos that are added at once, few are in memory, and one that is too large is refused first', async ({
  site,
}) => {
  site.worker({ maxImageBytes: 1000 });
  const tab = await site.open();
  await startOutbox(tab, PUT, { paused: true });
  const addAll = async (bytes) => {
    const { arrayBuffer } = File.prototype;
    let [read, added, mostHeld] = [0, 0, 0];
    File.prototype.arrayBuffer = function () {
      mostHeld = Math.max(mostHeld, ++read - added);
      return arrayBuffer.call(this);
    };
    const adds = Array.from({ length: 20 }, async (_, i) => {
      await outbox.add(`/uploads/${i}.png`, new Uint8Array(bytes));
      added++;
      return (await client.status(`/uploads/${i}.png`)).stored;
    });
    const tooLarge = outbox
      .add('/large.png', new Uint8Array(1001))
      .catch(({ code }) => [code, added]);
    return [await tooLarge, (await Promise.all(adds)).every(Boolean), mostHeld <= 4];
  };
  expect(await tab.run(addAll, [...wide(21)])).toEqual([['too-large', 0], true, true]);
});
