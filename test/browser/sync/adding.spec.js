import { view, wide } from '../../support/control.js';
import { eventually, expect, noRetries, test } from '../../support/fixtures.js';
import { RED, sha256, solid } from '../../support/pictures.js';
import { DOWN, loadSync, startOutbox, UploadServer } from '../../support/sync.js';

noRetries();

const A = '/uploads/a.png';

test('a photo that is added offline shows, outlasts a restart, and is sent whole at the next start', {
  tag: '@slow',
}, async ({ site, origin }) => {
  const server = new UploadServer(origin);
  await site.open();
  const tab = await site.offline();
  const before = Date.now();
  await (await startOutbox(tab)).add(A, wide(21));
  expect(await view(tab, A)).toBe(21);

  const next = await site.offline({}, { restart: true });
  const outbox = await startOutbox(next);
  await outbox.flush();
  const [photo] = await outbox.list();
  expect(photo).toMatchObject({ url: origin.url + A, bytes: wide(21).length });
  expect(photo.error.code).toBe('network');
  expect(photo.addedAt).toBeGreaterThanOrEqual(before);
  expect(await view(next, A)).toBe(21);

  await next.goto(`${origin.url}/empty`);
  await origin.start();
  const last = await site.open();
  await eventually((await startOutbox(last)).list).toEqual([]);
  expect(server.taken).toMatchObject([{ path: A, hash: sha256(wide(21)) }]);
  expect(server.taken[0].headers['content-type']).toBe('image/png');
  expect(await last.call('status', A)).toMatchObject({ stored: true, pinned: false });
});

test('a photo is listed once it shows at its URL, and one that is refused never is', async ({
  site,
  origin,
}) => {
  Object.assign(new UploadServer(origin), { refuse: DOWN });
  site.worker({ maxImageBytes: 50_000 });
  const tab = await site.open();
  const outbox = await startOutbox(tab);
  await tab.run(() => {
    // As for a large photo, the cache takes longer to store it than the list to be read.
    const put = client.put.bind(client);
    const stored = new Set();
    client.put = async (url, ...rest) => {
      await new Promise((resolve) => setTimeout(resolve, 500));
      await put(url, ...rest);
      stored.add(url);
    };
    window.listed = new Set();
    window.outbox.watch((photos) => {
      for (const { url } of photos) listed.add(`${url} ${stored.has(url) ? 'shows' : 'is broken'}`);
    });
  });
  const refusal = await outbox.add('/uploads/b.png', solid(RED, { bytes: 60_000 }));
  expect(refusal).toMatchObject({ code: 'too-large' });
  await outbox.add(A, wide(21));
  await eventually(() => tab.run(() => [...listed])).toEqual([`${origin.url}${A} shows`]);
});

test('add refuses what put refuses, with its error, and leaves the waiting photo as it was', async ({
  site,
  origin,
}) => {
  const server = Object.assign(new UploadServer(origin), { refuse: DOWN });
  site.worker({ maxImageBytes: 50_000 });
  const tab = await site.open();
  const outbox = await startOutbox(tab);
  await outbox.add(A, wide(21));

  const cases = [
    ['not-an-image', A, Buffer.from('<!doctype html>')],
    ['not-an-image', A, wide(30).subarray(0, 50)],
    ['not-an-image', A, Buffer.alloc(0)],
    ['too-large', A, solid(RED, { bytes: 60_000 })],
    ['invalid', 'data:image/png,', wide(30)],
  ];
  for (const [code, url, bytes] of cases) {
    const put = (url, bytes) => call('put', url, Uint8Array.from(bytes));
    const refusal = await tab.run(put, url, [...bytes]);
    expect(refusal.code).toBe(code);
    expect(await outbox.add(url, bytes)).toEqual(refusal);
  }
  for (const args of [[A, 'text'], [A, null], [''], [7]]) {
    const { code } = await tab.run((args) => window.outbox.add(...args).catch(plain), args);
    expect(code).toBe('invalid');
  }

  expect(await outbox.paths()).toEqual([A]);
  expect(await view(tab, A)).toBe(21);
  server.refuse = () => {};
  await outbox.flush();
  expect(server.taken).toMatchObject([{ path: A, hash: sha256(wide(21)) }]);
});

test('a wrong client or send is an error at once', async ({ site }) => {
  const tab = await site.open();
  await loadSync(tab);
  const messages = await tab.run(() =>
    [[client, {}], [client], [{}, { send: fetch }]].map((args) => {
      try {
        return sync.createOutbox(...args);
      } catch ({ message }) {
        return message;
      }
    }),
  );
  expect(messages).toEqual([
    'options.send must be a function.',
    'options must be an object.',
    'The first argument must be an image client.',
  ]);
});

test("send gets the file's name and type, and the bytes as they were at add", async ({ site }) => {
  const tab = await site.open();
  await startOutbox(tab, async (_, file) => {
    window.sent = [...(window.sent ?? []), [file.name, file.type, await hash(file)]];
    return true;
  });
  const sent = await tab.run(
    async (list) => {
      const bytes = Uint8Array.from(list);
      await outbox.add('/uploads/1', new File([bytes], 'IMG 1.png', { type: 'image/apng' }));
      const adding = outbox.add('/uploads/2.png', bytes);
      bytes.fill(0);
      await adding;
      await outbox.flush();
      return window.sent.sort();
    },
    [...wide(21)],
  );
  expect(sent).toEqual([
    ['2.png', 'image/png', sha256(wide(21))],
    ['IMG 1.png', 'image/apng', sha256(wide(21))],
  ]);
});

test('add commits strictly and asks for persistence, and list reads no bytes', async ({ site }) => {
  const tab = await site.open();
  await tab.run(() => {
    window.seen = [];
    const storage = { persist: async () => seen.push('persist') };
    Object.defineProperty(navigator, 'storage', { value: storage });
    for (const method of ['add', 'get', 'getAll', 'openCursor']) {
      const original = IDBObjectStore.prototype[method];
      IDBObjectStore.prototype[method] = function (...args) {
        if (this.name === 'contents') seen.push(`${method} ${this.transaction.durability}`);
        return original.apply(this, args);
      };
    }
  });
  const outbox = await startOutbox(tab, () => {
    window.isSending = true;
    return new Promise(() => {});
  });
  await outbox.add(A, wide(21));
  await tab.run(() => until(() => window.isSending));
  expect(await tab.run(() => seen.splice(0))).toEqual(['add strict', 'persist', 'get default']);
  expect(await outbox.paths()).toEqual([A]);
  expect(await tab.run(() => seen)).toEqual([]);
});

test('with no worker, photos are checked and kept, and show once one comes', async ({
  site,
  origin,
}) => {
  const server = Object.assign(new UploadServer(origin), { refuse: DOWN });
  const tab = await site.blank();
  await tab.start({});
  const outbox = await startOutbox(tab);
  expect(await outbox.add(A, Buffer.from('text'))).toMatchObject({ code: 'not-an-image' });
  expect(await outbox.add(A, wide(21))).toBeUndefined();
  expect(await outbox.paths()).toEqual([A]);

  await tab.run(() => navigator.serviceWorker.register('/sw.js').then(() => {}));
  await eventually(() => view(tab, A)).toBe(21);
  server.refuse = () => {};
  await outbox.flush();
  expect(server.paths).toEqual([A]);
});

test('on a page that is not secure, add says what it needs', async ({ site }) => {
  const tab = await site.blank();
  await tab.run(() => {
    delete Navigator.prototype.locks;
    Object.defineProperty(window, 'isSecureContext', { value: false });
  });
  await tab.start({});
  expect((await (await startOutbox(tab)).add(A, wide(21))).message).toContain('HTTPS');
});

test('add needs no token', async ({ site, origin }) => {
  Object.assign(new UploadServer(origin), { refuse: DOWN });
  site.worker(`{
    partition() { throw new Error('Offline.'); },
    headers: { origins: [location.origin], get() { throw new Error('Expired.'); } },
  }`);
  const outbox = await startOutbox(await site.open());
  expect(await outbox.add(A, wide(21))).toBeUndefined();
  expect(await outbox.paths()).toEqual([A]);
});

test('over quota, add rejects, and each waiting photo is sent once', { tag: '@slow' }, async ({
  site,
  origin,
  needs,
}) => {
  needs('quota');
  const server = Object.assign(new UploadServer(origin), { refuse: DOWN });
  const paths = ['a', 'b', 'c'].map((name) => `/uploads/${name}.png`);
  const first = await startOutbox(await site.open());
  for (const path of paths) await first.add(path, solid(RED, { bytes: 100_000 }));

  const tab = await site.restartWithNoQuota();
  const outbox = await startOutbox(tab);
  expect(await outbox.add('/uploads/d.png', wide(21))).toMatchObject({ code: 'quota' });
  expect(await outbox.add(paths[0], wide(21))).toMatchObject({ code: 'quota' });
  server.refuse = () => ({ status: 401 });
  await outbox.flush();
  expect((await outbox.list()).map(({ error }) => error.status)).toEqual([401, 401, 401]);

  server.refuse = () => {};
  await outbox.flush();
  await outbox.flush();
  expect(server.paths).toEqual(paths);
  expect(await outbox.list()).toEqual([]);
});

test('a photo outlasts a browser that is killed as add resolves', { tag: '@slow' }, async ({
  site,
  origin,
  needs,
}) => {
  needs('stopping');
  const server = Object.assign(new UploadServer(origin), { refuse: DOWN });
  await (await startOutbox(await site.open())).add(A, wide(21));
  await site.kill();
  server.refuse = () => {};
  await (await startOutbox(await site.open())).flush();
  expect(server.taken).toMatchObject([{ path: A, hash: sha256(wide(21)) }]);
});
