// A pinned copy is replaced only by one that is at least as good.
import { view, wide } from '../../support/control.js';
import { eventually, expect, expectTrueTotals, noRetries, test } from '../../support/fixtures.js';
import { RED, solid } from '../../support/pictures.js';

noRetries();

test('a pinned image stays when its new version does not fit', async ({ site, origin }) => {
  site.worker({ maxBytes: 5000 });
  const url = origin.serve('/a.png', wide(11));
  const tab = await site.open();
  await tab.call('prefetch', [url], { pin: 'trip' });
  origin.serve('/a.png', solid(RED, { width: 22, bytes: 6000 }));
  expect((await tab.load(url)).size).toBe('22x8');
  await expectTrueTotals(tab);
  await origin.stop();
  expect(await view(tab, url)).toBe(11);
});

test('a pinned opaque copy is not replaced by an error page that a view meets', async ({
  site,
}) => {
  const cdn = await site.addOrigin();
  const url = cdn.serve('/a.png', wide(11));
  const tab = await site.open();
  await tab.call('prefetch', [url], { pin: 'trip' });
  cdn.serve('/a.png', { status: 500 });
  expect(await view(tab, url)).toBe(0);
  // Opaque copies are written in turn, so the error page has been dealt with when this one is there.
  await view(tab, cdn.serve('/b.png', wide(22)));
  await eventually(async () => (await tab.disk()).opaqueEntries).toBe(2);
  await cdn.stop();
  expect(await view(tab, url)).toBe(11);
});
