// Firefox unregisters a service worker that has failed three pages, frames or web workers.
import { expect } from '../../support/fixtures.js';
import { NOTHING } from '../../support/visitor.js';
import { app, test } from './fixtures.js';

// Under Vite, `index.html` answers for any page.
test.use({ setUp: 'init' });

/** Runs in the page. No event tells of a frame's failure, but it leaves its blank page. */
async function loadFrame(src) {
  const frame = document.body.appendChild(Object.assign(document.createElement('iframe'), { src }));
  const isBlank = () => frame.contentDocument?.URL === 'about:blank';
  while (isBlank()) await new Promise((resolve) => setTimeout(resolve, 20));
}

/** Runs in the page. It ends as the script fails to load. */
function startWorker(url) {
  return new Promise((resolve) => new Worker(url).addEventListener('error', () => resolve()));
}

const MISSES = {
  pages: async (tab, url) => expect(await tab.open(url)).toEqual(NOTHING),
  frames: (tab, url) => tab.run(loadFrame, url),
  'web workers': (tab, url) => tab.run(startWorker, `${url}.js`),
};

for (const [what, miss] of Object.entries(MISSES)) {
  test(`the app still opens offline after ${what} that have no copy`, { tag: '@engines' }, async ({
    host,
    tab,
    engine,
  }) => {
    const isFrame = engine === 'webkit' && what !== 'web workers';
    test.skip(isFrame, 'it lacks a sign that a frame has failed to load');
    await tab.visit('/');
    host.setNetwork('down');
    await tab.open('/');
    for (const number of [1, 2, 3, 4]) await miss(tab, `/missing/${number}`);
    await tab.close();
    expect(await tab.open('/')).toEqual(app('/', 'index'));
  });
}
