// Ways in which one user's picture could reach the next, each closed by one check in the worker.
import { fetchWidth, setCookie, view, wide } from '../../support/control.js';
import { eventually, expect, noRetries, test } from '../../support/fixtures.js';
import { LASTING } from '../../support/origin.js';
import { RED, solid } from '../../support/pictures.js';

noRetries();

test("a request with a new cookie does not join the last cookie's private download", async ({
  site,
  origin,
}) => {
  const headers = { 'cache-control': 'private, no-cache' };
  const anns = solid(RED, { width: 11, bytes: 50_000 });
  const { url, finish } = origin.hold('/me.png', anns, { headers });
  const tab = await site.open();
  await setCookie(tab, 'ann');
  const first = tab.bytes(url);
  await eventually(() => tab.events('progress')).not.toEqual([]);

  await setCookie(tab, 'bob');
  origin.serve('/me.png', wide(22), headers);
  await tab.run(async (url) => {
    window.second = load(url);
    await disk();
  }, url);
  finish();
  await first;
  expect((await tab.run(() => second)).size).toBe('22x8');
});

test("what a plugin's token fetched stays out of the HTTP cache", async ({ site, origin }) => {
  site.worker(`{ plugins: [{
    requestWillFetch: async ({ request }) =>
      new Request(request.url, { cache: request.cache, headers: { authorization: self.token } }),
  }] }`);
  const url = origin.serve('/me.png', ({ headers }) => wide(headers.authorization.length), {
    'cache-control': 'private, max-age=3600',
  });
  const tab = await site.open();
  const widths = [];
  for (const token of ['ann', 'robert']) {
    await tab.inWorker(`self.token = '${token}'`);
    widths.push(await fetchWidth(tab, url));
  }
  expect(widths).toEqual([3, 6]);
});

test("after a sign-in by the headers option alone, the browser's memory has no stranger's picture", async ({
  site,
  origin,
}) => {
  site.worker(`{ headers: { origins: [location.origin], get: () => self.headers } }`);
  const url = origin.serve(
    '/me.png',
    ({ headers }) => wide(headers.authorization ? 22 : 11),
    LASTING,
  );
  const tab = await site.open();
  await tab.bytes(url);
  await tab.keepShowing(url);
  await tab.inWorker(`self.headers = { authorization: 'ann' }; 0`);
  expect(await view(tab, url)).toBe(22);
});
