// What a page showed last time is read while its navigation waits for the server.
import { view, wide } from '../../support/control.js';
import { eventually, expect, gate, noRetries, test } from '../../support/fixtures.js';
import { LASTING } from '../../support/origin.js';
import { PAGE as APP, html } from '../../support/site.js';

noRetries();

const URL = '/a.png';
const PAGE = html(`<!doctype html><img src="${URL}">`, { 'cache-control': 'no-store' });

/** Runs in the page. */
async function widthInFrame() {
  const frame = Object.assign(document.createElement('iframe'), { src: '/grid' });
  await new Promise((onload) => document.body.append(Object.assign(frame, { onload })));
  const { naturalWidth } = frame.contentDocument.images[0];
  frame.remove();
  return naturalWidth;
}

const countBodiesRead = (tab) =>
  tab.inWorker(`{
    self.bodiesRead = 0;
    const { get } = IDBObjectStore.prototype;
    IDBObjectStore.prototype.get = function (key) {
      if (this.name === 'bodies') bodiesRead++;
      return get.call(this, key);
    };
    undefined;
  }`);

/** Visits the page, and then again up to the moment at which its image has been read. */
async function beginSecondVisit(site, origin) {
  // WebKit's tabs are frames, so there the frame is a page that has named no user.
  const audience = site.browser.engine === 'webkit' ? 'public' : 'private';
  origin.serve(URL, wide(21), { ...LASTING, 'cache-control': `${audience}, max-age=3600` });
  origin.serve('/grid', PAGE);
  const tab = await site.open();
  await tab.run(() => client.setPartition('ann'));
  expect(await tab.run(widthInFrame)).toBe(21);
  await eventually(() => tab.run((url) => client.status(url), URL)).toMatchObject({ stored: true });
  await countBodiesRead(tab);
  const page = gate();
  origin.serve('/grid', () => page.promise);
  await tab.run(`() => void (window.visit = (${widthInFrame})())`);
  await eventually(() => tab.inWorker('bodiesRead')).toBe(1);
  const finish = () => {
    page.resolve(PAGE);
    return tab.run(() => visit);
  };
  return { tab, finish };
}

test('an image that was read ahead is not read again', async ({ site, origin }) => {
  const { tab, finish } = await beginSecondVisit(site, origin);
  expect([await finish(), await tab.inWorker('bodiesRead'), origin.count(URL)]).toEqual([21, 1, 1]);
});

test("a first visit's images are read ahead at the second", async ({ site, origin }) => {
  origin.serve(URL, wide(21), LASTING);
  origin.serve('/home', html(APP));
  const tab = await site.blank('/home');
  await tab.img(URL);
  await tab.start({ serviceWorker: '/sw.js' });
  await eventually(() => tab.stored(URL)).toBe(true);
  await countBodiesRead(tab);
  await tab.goto(`${origin.url}/home`);
  await eventually(() => tab.inWorker('bodiesRead')).toBe(1);
});

const CHANGES = {
  evict: (url) => client.evict(url),
  clear: () => client.clear(),
  invalidate: (url) => client.invalidate(url),
  'a change of user': () => client.setPartition('bob'),
  'a smaller budget': () => client.setLimits({ disk: { maxBytes: 1 } }),
};

for (const [name, change] of Object.entries(CHANGES)) {
  test(`what was read ahead does not outlast ${name}`, async ({ site, origin }) => {
    const { tab, finish } = await beginSecondVisit(site, origin);
    origin.serve(URL, wide(22), LASTING);
    await tab.run(change, URL);
    await finish();
    expect(origin.count(URL)).toBe(2);
    expect(await view(tab, URL)).toBe(22);
  });
}
