import { wide } from '../../support/control.js';
import { eventually, expect, test } from '../../support/fixtures.js';
import { LASTING } from '../../support/origin.js';

const MARKUP = {
  srcset: '<img srcset="/a-400.png 400w, /a-800.png 800w" sizes="800px">',
  '<picture>': '<picture><source srcset="/a-800.png"><img src="/a-400.png"></picture>',
};

/** Runs in the page. Whether it shows, once it has had its answer. */
const shows = () => document.images[0].naturalWidth > 0;

for (const [name, markup] of Object.entries(MARKUP)) {
  test(`offline, a stored candidate of a ${name} shows for one that is not @engines`, async ({
    site,
    origin,
  }) => {
    origin.serve('/a-400.png', wide(40), LASTING);
    await (await site.open()).call('prefetch', ['/a-400.png']);
    const tab = await site.offline();
    await tab.run((markup) => void mount(markup), markup);
    await eventually(() => tab.run(shows)).toBe(true);
  });
}

test('none stands in for a candidate that the server does not have', async ({ site, origin }) => {
  origin.serve('/a-400.png', wide(40), LASTING);
  const tab = await site.open();
  await tab.call('prefetch', ['/a-400.png']);
  await tab.run((markup) => void mount(markup), MARKUP.srcset);
  await eventually(() => tab.events('error')).toMatchObject([{ status: 404 }]);
  const args = { url: `${origin.url}/a-800.png`, candidates: [`${origin.url}/a-400.png`] };
  const offer = (args) => client.page.connection.transport.call('standIn', args);
  expect([await tab.run(offer, args), await tab.run(shows)]).toEqual([false, false]);
});
