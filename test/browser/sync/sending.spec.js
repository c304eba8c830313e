import { view, wide } from '../../support/control.js';
import { eventually, expect, gate, test } from '../../support/fixtures.js';
import { sha256 } from '../../support/pictures.js';
import { html } from '../../support/site.js';
import { DOWN, SILENT, startOutbox, UploadServer } from '../../support/sync.js';

const [A, B, C] = ['a', 'b', 'c'].map((name) => `/uploads/${name}.png`);
const ALLOWED_MS = 30_000 + Math.ceil(wide(21).length / 8);
const redirect = (status, location) => () => ({ status, headers: { location } });

const NO_PROOF = {
  'a redirect to a login page': [redirect(303, '/empty'), 'http'],
  'a redirect to an API that answers 200': [redirect(307, '/session'), 'http'],
  "a portal's page": [() => html('<h1>Welcome</h1>'), 'http'],
  'an XHTML page': [() => html('<html/>', { 'content-type': 'Application/XHTML+xml' }), 'http'],
  'a page with no type': [() => ({ body: '\n<!DOCTYPE html><title>Log in</title>' }), 'http'],
  401: [() => ({ status: 401 }), 'http'],
  413: [() => ({ status: 413 }), 'http'],
  'a dropped connection': [(_, response) => response.destroy(), 'network'],
};

test('a photo stays through every answer that is no proof, and holds up no other', {
  tag: '@engines',
}, async ({ site, origin }) => {
  const server = new UploadServer(origin);
  origin.serve('/session', { body: '{}', headers: { 'content-type': 'application/json' } });
  const outbox = await startOutbox(await site.open());
  const answers = Object.values(NO_PROOF);
  const paths = answers.map((_, i) => `/uploads/${i}.png`);
  server.refuse = (request, response) =>
    answers[paths.indexOf(request.path)]?.[0](request, response);

  for (const path of [...paths, A]) await outbox.add(path, wide(21));
  await outbox.flush();
  expect(server.paths).toEqual([A]);
  expect(await outbox.paths()).toEqual(paths);
  const waiting = await outbox.list();
  expect(waiting.map(({ error }) => error.code)).toEqual(answers.map(([, code]) => code));
  expect(waiting.filter(({ tries }) => tries === 0)).toEqual([]);

  server.refuse = () => {};
  await outbox.flush();
  expect(server.paths).toEqual([...paths, A]);
});

test('only true or a Response counts, and what send throws is not saved', async ({ site }) => {
  const outbox = await startOutbox(await site.open(), (url) => {
    const results = {
      true: () => true,
      empty: () => new Response(null, { status: 204, headers: { 'content-type': 'text/html' } }),
      false: async () => false,
      nothing: async () => {},
      lookalike: async () => ({ ok: true, status: 200 }),
      throws: () => JSON.parse('Bearer secret'),
      rejects: () => Promise.reject('Bearer secret'),
    };
    return results[url.split('/').at(-1)]();
  });
  const staying = ['/false', '/nothing', '/lookalike', '/throws', '/rejects'];
  for (const path of ['/true', '/empty', ...staying]) await outbox.add(path, wide(21));
  await outbox.flush();
  expect(await outbox.paths()).toEqual(staying);
  expect(JSON.stringify(await outbox.list())).not.toContain('secret');
});

test('a photo whose bytes cannot be read stays with its error, and the others are sent', async ({
  site,
  origin,
}) => {
  const server = Object.assign(new UploadServer(origin), { refuse: DOWN });
  const tab = await site.open();
  const outbox = await startOutbox(tab);
  for (const path of [A, B, C]) await outbox.add(path, wide(21));
  await outbox.flush();
  await tab.run(() => {
    window.get = IDBObjectStore.prototype.get;
    IDBObjectStore.prototype.get = function (id) {
      if (this.name === 'contents' && id === 1) throw new DOMException('', 'NotReadableError');
      return get.call(this, id);
    };
  });
  server.refuse = () => {};
  await outbox.flush();
  expect(server.paths).toEqual([B, C]);
  expect((await outbox.list())[0].error.message).toContain('NotReadableError');

  await tab.run(() => void Object.assign(IDBObjectStore.prototype, { get }));
  await outbox.flush();
  expect(server.paths).toEqual([A, B, C]);
});

test('uploads that hang delay no photo that this tab or another adds', async ({ site, origin }) => {
  const server = new UploadServer(origin);
  server.refuse = ({ path }, response) => (path.includes('hangs') ? response : undefined);
  const outbox = await startOutbox(await site.open());
  const other = await startOutbox(await site.open());
  const hanging = ['/uploads/hangs-1.png', '/uploads/hangs-2.png'];
  for (const path of [...hanging, A]) await outbox.add(path, wide(21));
  await other.add(B, wide(22));
  await eventually(outbox.paths).toEqual(hanging);
  expect(server.tried.sort()).toEqual([A, B, ...hanging]);
});

test('a send that never ends is aborted, and gets longer the next time', async ({ site }) => {
  const tab = await site.open();
  await tab.run(() => {
    const { setTimeout } = window;
    window.setTimeout = (task, ms) => setTimeout(task, ms > 30_000 ? 10 : ms);
  });
  const outbox = await startOutbox(tab, (_url, _file, { signal }) => {
    signal.onabort = () => Object.assign(window, { wasAborted: true });
    return new Promise(() => {});
  });
  await outbox.add(A, wide(21));
  const error = async () => (await outbox.list())[0].error;
  await eventually(error).toEqual({
    code: 'timeout',
    message: `send made no progress for ${ALLOWED_MS} ms.`,
  });
  await outbox.flush();
  expect((await error()).message).toBe(`send made no progress for ${2 * ALLOWED_MS} ms.`);
  expect(await tab.run(() => wasAborted)).toBe(true);
});

test('photos that keep hanging leave room for a new one', async ({ site }) => {
  const tab = await site.open();
  await tab.run(() => {
    const { setTimeout } = window;
    // Only the first try runs out of time at once.
    window.setTimeout = (task, ms) =>
      setTimeout(task, ms > 30_000 && ms < 60_000 && !window.isLate ? 10 : ms);
  });
  const outbox = await startOutbox(tab, (url) => !url.includes('hangs') || new Promise(() => {}));
  const hanging = [1, 2, 3, 4, 5].map((i) => `/uploads/hangs-${i}.png`);
  for (const path of hanging) await outbox.add(path, wide(21));
  await eventually(outbox.list).toMatchObject(hanging.map(() => ({ tries: 1 })));
  await tab.run(() => {
    window.isLate = true;
    void window.outbox.flush();
  });
  await outbox.add(A, wide(21));
  await eventually(outbox.paths).toEqual(hanging);
});

test('it tries again by itself when only the server comes back', async ({ site, origin }) => {
  const server = Object.assign(new UploadServer(origin), { refuse: DOWN });
  const outbox = await startOutbox(await site.open());
  await outbox.add(A, wide(21));
  await eventually(outbox.list).toMatchObject([{ tries: 1, error: { status: 503 } }]);
  server.refuse = () => {};
  await eventually(outbox.list).toEqual([]);
  expect(server.tried).toEqual([A, A]);
});

test('it does not wait for its timer when the network returns', async ({ site, origin }) => {
  const server = Object.assign(new UploadServer(origin), { refuse: DOWN });
  const tab = await site.open();
  const outbox = await startOutbox(tab);
  await outbox.add(A, wide(21));
  // The next try is then minutes away.
  for (let i = 0; i < 8; i++) await outbox.flush();
  server.refuse = () => {};
  await tab.run(() => dispatchEvent(new Event('online')));
  await eventually(outbox.list).toEqual([]);
});

test('one tab sends at a time, and another takes over when it closes in mid-upload', {
  tag: '@engines',
}, async ({ site, origin }) => {
  const server = Object.assign(new UploadServer(origin), { refuse: SILENT });
  const first = await site.open();
  await (await startOutbox(first)).add(A, wide(21));
  await eventually(() => server.tried).toEqual([A]);
  const other = await startOutbox(await site.open());
  await other.add(B, wide(22));
  await eventually(() => server.tried).toEqual([A, B]);

  server.refuse = () => {};
  await first.page.close();
  await eventually(other.list).toEqual([]);
  expect(server.paths).toEqual([A, B]);
  expect(server.tried).toHaveLength(4);
});

test('change fires in every tab', async ({ site, origin }) => {
  Object.assign(new UploadServer(origin), { refuse: SILENT });
  const tabs = [await site.open(), await site.open()];
  const outboxes = await Promise.all(tabs.map((tab) => startOutbox(tab)));
  for (const tab of tabs) {
    await tab.run(() =>
      outbox.addEventListener('change', async () => {
        window.count = (await outbox.list()).length;
      }),
    );
  }
  const counts = () => Promise.all(tabs.map((tab) => tab.run(() => window.count)));
  await outboxes[0].add(A, wide(21));
  await eventually(counts).toEqual([1, 1]);
  await outboxes[1].discard(A);
  await eventually(counts).toEqual([0, 0]);
});

test('watch gives the list now and at each change, until it is stopped', async ({ site }) => {
  const tab = await site.open();
  const outbox = await startOutbox(tab, () => false);
  await outbox.add(A, wide(21));
  await outbox.flush();
  await tab.run(() => {
    const { watch } = window.outbox;
    window.counts = {};
    watch(({ length }) => Object.assign(counts, { going: length }));
    window.stopOne = watch(({ length }) => Object.assign(counts, { stopped: length }));
  });
  await eventually(() => tab.run(() => counts)).toEqual({ going: 1, stopped: 1 });
  await tab.run(() => stopOne());
  await outbox.add(B, wide(22));
  await eventually(() => tab.run(() => counts)).toEqual({ going: 2, stopped: 1 });
});

test('a photo that is replaced in mid-upload is followed by the new one', async ({
  site,
  origin,
}) => {
  const held = gate();
  const server = Object.assign(new UploadServer(origin), { refuse: () => held.promise });
  const tab = await site.open();
  const outbox = await startOutbox(tab);
  await outbox.add(A, wide(21));
  await eventually(() => server.tried).toEqual([A]);
  await outbox.add(A, wide(22));
  expect(await outbox.paths()).toEqual([A]);
  expect(await view(tab, A)).toBe(22);

  held.resolve();
  await eventually(outbox.list).toEqual([]);
  expect(server.taken.map(({ hash }) => hash)).toEqual([wide(21), wide(22)].map(sha256));
});

test("discard ends another tab's upload, and takes the picture away", async ({ site, origin }) => {
  const server = Object.assign(new UploadServer(origin), { refuse: SILENT });
  const tab = await site.open();
  await (await startOutbox(tab)).add(A, wide(21));
  await eventually(() => server.tried).toEqual([A]);
  const other = await startOutbox(await site.open());
  expect(await other.discard(A)).toBe(true);
  expect(await other.discard(A)).toBe(false);
  await eventually(() => origin.log.find(({ method }) => method === 'PUT').open).toBe(false);
  expect(await view(tab, A)).toBe(0);
  expect(await tab.call('pins')).toEqual([]);
});

for (const what of ['outbox', 'client']) {
  test(`closing the ${what} stops the upload, and the photo stays`, async ({ site, origin }) => {
    const server = Object.assign(new UploadServer(origin), { refuse: SILENT });
    const tab = await site.open();
    const outbox = await startOutbox(tab);
    await outbox.add(A, wide(21));
    await eventually(() => server.tried).toEqual([A]);
    await tab.run((what) => window[what].close(), what);
    expect(await outbox.add(B, wide(22))).toMatchObject({ code: 'invalid' });

    server.refuse = () => {};
    await (await startOutbox(await site.open())).flush();
    expect(server.paths).toEqual([A]);
  });
}
