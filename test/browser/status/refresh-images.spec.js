import { wide } from '../../support/control.js';
import { eventually, expect, gate, test } from '../../support/fixtures.js';
import { LASTING, STALE } from '../../support/origin.js';

/** Runs in the page. */
async function show(markup) {
  document.body.innerHTML = markup;
  await Promise.allSettled([...document.images].map((image) => image.decode()));
}

const widths = (tab) =>
  eventually(() => tab.run(() => [...document.images].map(({ naturalWidth }) => naturalWidth)));

const CHANGES = {
  'an eviction': (tab) => tab.call('evict', '/a.png'),
  'an eviction by prefix': (tab) => tab.call('evict', { prefix: '/a' }),
  'an invalidate': (tab) => tab.call('invalidate', '/a.png'),
  'a put': (tab) => tab.put('/a.png', 22),
  'an update': (tab) => tab.bytes('/a.png', { cache: 'reload' }),
};

for (const [name, change] of Object.entries(CHANGES)) {
  test(`after ${name} in another tab, each <img> of that image is reloaded, and no other @engines`, async ({
    site,
    origin,
  }) => {
    for (const path of ['/a.png', '/b.png']) origin.serve(path, wide(11), LASTING);
    const [tab, other] = [await site.open(), await site.open()];
    await tab.run(() => void client.refreshImages());
    await tab.run(
      show,
      `<img src="/a.png"><img src="/a.png?oic-w=99"><img srcset="/a.png?oic-w=98 1x">
       <picture><source srcset="/a.png"><img src="/b.png"></picture><img src="/b.png">`,
    );
    origin.serve('/a.png', wide(22), LASTING);
    await change(other);
    await widths(tab).toEqual([22, 22, 22, 22, 11]);
    expect(await tab.run(() => document.images[4].getAttribute('src'))).toBe('/b.png');
  });
}

test("after a sign-in the last user's pictures go, within its root and until it is stopped @engines", async ({
  site,
  origin,
}) => {
  for (const path of ['/a.png', '/b.png']) origin.serve(path, wide(11), LASTING);
  const tab = await site.open();
  await tab.run(show, '<p><img src="/a.png"><img src="/late.png"></p><img src="/b.png">');
  await tab.run(() => {
    window.stop = client.refreshImages(document.querySelector('p'));
  });
  for (const path of ['/a.png', '/b.png', '/late.png']) origin.serve(path, wide(22), LASTING);
  await tab.call('setPartition', 'ann');
  await widths(tab).toEqual([22, 22, 11]);

  const markup = () => document.body.innerHTML;
  const before = await tab.run(markup);
  await tab.call('clear', { partition: 'bob' });
  await tab.run(() => stop());
  await tab.call('setPartition', 'bob');
  expect(await tab.run(markup)).toBe(before);
});

test('an image that is new at every request is reloaded once', async ({ site, origin }) => {
  let width = 10;
  origin.serve('/a.png', () => wide(++width), STALE);
  const tab = await site.open();
  await tab.bytes('/a.png');
  await tab.run(() => void client.refreshImages());
  await tab.run(show, '<img src="/a.png">');
  await eventually(() => tab.events('update')).toHaveLength(2);
  expect(await tab.run(() => document.images[0].getAttribute('src'))).toMatch(/#1$/);
});

const RECOVERIES = {
  'the network is back': (tab) => tab.run(() => dispatchEvent(new Event('online'))),
  'its image is stored': (tab) => tab.call('prefetch', ['/a.png', '/b.png', '/c.png']),
};

for (const [name, recover] of Object.entries(RECOVERIES)) {
  test(`an <img> or an element that has failed loads once ${name} @engines`, async ({
    site,
    origin,
  }) => {
    const tab = await site.open();
    await tab.run(async () => {
      client.refreshImages();
      mount(`<cached-image src="/a.png"></cached-image>
        <cached-image><img src="/b.png"></cached-image><img src="/c.png">`);
      await until(() => document.querySelectorAll('[state=error]').length === 2);
      await until(() => document.images[1].complete);
    });
    for (const name of 'abc') origin.serve(`/${name}.png`, wide(11), LASTING);
    await recover(tab);
    await widths(tab).toEqual([11, 11]);
    await tab.run(() => until(() => document.querySelectorAll('[state=loaded]').length === 2));
  });
}

test('a bad root or listener is an error', async ({ site }) => {
  const codes = () =>
    [() => client.refreshImages('#app'), () => client.watchStatus('/a.png')].map((call) => {
      try {
        return call();
      } catch ({ message }) {
        return message;
      }
    });
  expect(await (await site.open()).run(codes)).toEqual([
    'root must be a document, an element or a shadow root.',
    'The listener must be a function.',
  ]);
});

test("the last user's picture is hidden while the next one's is on its way @engines", async ({
  site,
  origin,
}) => {
  origin.serve('/me.png', wide(11), LASTING);
  const tab = await site.open();
  await tab.run(() => void client.refreshImages());
  await tab.run(show, '<img src="/me.png">');
  const answer = gate();
  origin.serve('/me.png', () => answer.promise, LASTING);
  const visibility = () => tab.run(() => getComputedStyle(document.images[0]).visibility);
  await tab.call('setPartition', 'ann');
  expect(await visibility()).toBe('hidden');
  answer.resolve(wide(22));
  await widths(tab).toEqual([22]);
  await eventually(visibility).toBe('visible');
});

test('a preview whose object URL is revoked is left alone', async ({ site, origin }) => {
  origin.serve('/1.png', wide(11), LASTING);
  const tab = await site.open();
  const preview = await tab.run(async () =>
    URL.createObjectURL(await (await fetch('/1.png')).blob()),
  );
  await tab.run(show, `<img src="${preview}"><img src="/1.png">`);
  await tab.run((url) => URL.revokeObjectURL(url), preview);
  await tab.run(() => void client.refreshImages());
  origin.serve('/1.png', wide(22), LASTING);
  await tab.call('clear');
  await widths(tab).toEqual([11, 22]);
  expect(await tab.run(() => document.images[0].src)).toBe(preview);
});
