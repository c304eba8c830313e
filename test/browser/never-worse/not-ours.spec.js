import { readFileSync } from 'node:fs';
import { setCookie, view, wide } from '../../support/control.js';
import { eventually, expect, test } from '../../support/fixtures.js';
import { painted, RED, solid } from '../../support/pictures.js';
import { script } from '../../support/site.js';

/** Each is a pixel wider than the last, so that the page can tell that it plays. */
const FRAMES = await Promise.all(
  Array.from({ length: 20 }, (_, i) =>
    painted(10 + i, 8, () => RED)
      .jpeg()
      .toBuffer(),
  ),
);

function camera(_, response) {
  response.writeHead(200, { 'content-type': 'multipart/x-mixed-replace; boundary=frame' });
  let count = 0;
  const timer = setInterval(() => {
    const frame = FRAMES[count++ % FRAMES.length];
    response.write(
      `--frame\r\ncontent-type: image/jpeg\r\ncontent-length: ${frame.length}\r\n\r\n`,
    );
    response.write(Buffer.concat([frame, Buffer.from('\r\n')]));
  }, 100);
  response.on('close', () => clearInterval(timer));
}

/** Runs in the page. Opens a document with these cameras, as `window.viewer`. */
async function watch(urls) {
  const frame = Object.assign(document.createElement('iframe'), { src: '/empty' });
  await new Promise((onload) => document.body.append(Object.assign(frame, { onload })));
  frame.contentDocument.body.innerHTML = urls.map((url) => `<img src="${url}">`).join('');
  window.viewer = frame;
}

/** Runs in the page. Settles once each camera has shown three different frames. */
function plays() {
  const seen = [...viewer.contentDocument.images].map((image) => [image, new Set([0])]);
  return until(() =>
    seen.map(([image, widths]) => widths.add(image.naturalWidth).size).every((size) => size > 3),
  );
}

const isOpen = (host) => host.requests('/camera').some(({ open }) => open);

test('a camera plays, from our origin and from another, until its page has gone @slow', async ({
  site,
  origin,
  engine,
}) => {
  const hosts = [origin, await site.addOrigin()];
  const tab = await site.open();
  await tab.run(
    watch,
    hosts.map((host) => host.serve('/camera', camera)),
  );
  expect(await tab.run(plays)).toBe(true);
  await tab.run(() => viewer.remove());
  // On a busy machine, WebKitGTK leaves about one in twenty of a worker's `fetch()` calls for such a
  // stream open, aborted or not, and with none of our code in the way.
  if (engine !== 'webkit') await eventually(() => hosts.map(isOpen)).toEqual([false, false]);
  expect(await tab.disk()).toMatchObject({ entries: 0, opaqueEntries: 0 });
});

test('seven views in turn of a camera on another origin all show @engines @slow', async ({
  site,
}) => {
  const url = (await site.addOrigin()).serve('/camera', camera);
  const tab = await site.open();
  for (let i = 0; i < 7; i++) {
    await tab.run(watch, [url]);
    expect(await tab.run(plays)).toBe(true);
    await tab.run(() => viewer.remove());
  }
});

test('a download of 70 s ends whole, and cameras still play by then @full', async ({
  site,
  origin,
  engine,
}) => {
  test.skip(engine !== 'firefox', 'it lacks the one-minute limit on a worker');
  test.setTimeout(150_000);
  const body = solid(RED, { bytes: 70_000 });
  const slow = origin.serve('/slow.png', async (_, response) => {
    response.writeHead(200, { 'content-length': body.length, 'content-type': 'image/png' });
    for (let at = 0; at < body.length; at += 1000) {
      response.write(body.subarray(at, at + 1000));
      await new Promise((resolve) => setTimeout(resolve, 1000));
    }
    return response.end();
  });
  const hosts = [origin, await site.addOrigin()];
  const tab = await site.open();
  await tab.run(
    watch,
    hosts.map((host) => host.serve('/camera', camera)),
  );
  expect(await tab.img(slow)).toBe('red');
  expect([await tab.stored(slow), origin.count('/slow.png')]).toEqual([true, 1]);
  expect(await tab.run(plays)).toBe(true);
});

test("a known user's slow picture from a host without CORS is not the next user's @slow", async ({
  site,
}) => {
  const cdn = await site.addOrigin();
  const url = cdn.serve('/me', async ({ headers }, response) => {
    const body = solid(RED, { width: headers.cookie?.includes('ann') ? 11 : 22, bytes: 50_000 });
    response.writeHead(200, {
      'content-type': 'image/png',
      'cache-control': 'private, max-age=600',
    });
    response.write(body.subarray(0, 25_000));
    await new Promise((resolve) => setTimeout(resolve, 3000));
    return response.end(body.subarray(25_000));
  });
  const widths = [];
  for (const user of ['ann', 'bob']) {
    const tab = await site.restart({}, { keepHttpCache: true });
    await setCookie(tab, user);
    await tab.call('setPartition', user);
    widths.push(await view(tab, url));
  }
  expect([widths, cdn.count('/me')]).toEqual([[11, 22], 2]);
});

test('images work on a page that was opened with a password in its URL', async ({
  site,
  origin,
  engine,
}) => {
  test.skip(engine === 'webkit', 'it lacks a way to open such a page under test');
  origin.serve('/a.png', wide(11));
  const tab = await site.open();
  await tab.page.goto(`${origin.url.replace('//', '//ann:secret@')}/`);
  await tab.start({});
  expect([await tab.img('/a.png'), await tab.img('a.png?again')]).toEqual(['red', 'red']);
  expect(await tab.load('/a.png')).toEqual(expect.objectContaining({ colour: 'red' }));
  expect(JSON.stringify(await tab.dump())).not.toContain('secret');
  if (!(await tab.stored('/a.png?again'))) {
    // Firefox gives such a page no worker at all.
    const reason = engine === 'firefox' ? 'cannot be used' : 'password';
    await eventually(() => tab.logs()).toEqual([expect.stringContaining(reason)]);
  }
});

for (const crossOrigin of [null, 'use-credentials']) {
  test(`images with crossorigin ${crossOrigin} work from a host that the worker's own policy forbids, with one hint @engines`, async ({
    site,
    origin,
  }) => {
    const prelude = readFileSync('test/support/site/worker.js', 'utf8');
    origin.serve('/sw.js', script(`${prelude}\nofflineImageCache.registerImageCache();`), {
      'content-security-policy': "default-src 'self'; img-src *",
    });
    const cdn = await site.addOrigin();
    cdn.serve('/p/', wide(11), {
      'access-control-allow-origin': origin.url,
      'access-control-allow-credentials': 'true',
    });
    const tab = await site.open();
    for (const name of 'abc') {
      expect(await view(tab, `${cdn.url}/p/${name}.png`, { crossOrigin })).toBe(11);
    }
    expect(cdn.log).toHaveLength(3);
    await eventually(() => tab.logs()).toEqual([expect.stringContaining('connect-src')]);
    expect(await view(tab, origin.serve('/own.png', wide(22)))).toBe(22);
    await eventually(() => tab.stored('/own.png')).toBe(true);
  });
}
