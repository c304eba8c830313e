// A page that has a control resizes for the worker, which takes over whenever the page cannot.
import { eventually, expect, test } from '../../support/fixtures.js';
import { LASTING } from '../../support/origin.js';
import { photo, RED } from '../../support/pictures.js';
import { html, PAGE } from '../../support/site.js';
import { shown, watchDecodes } from './plain-page.js';

async function openControl(site, path = '/') {
  site.origin.serve('/photos/', await photo(RED), LASTING);
  const tab = await site.blank(path);
  await tab.start({ serviceWorker: '/sw.js' });
  await tab.untilControlled();
  await tab.run(() => client.ready);
  return { tab, decodes: await watchDecodes(tab) };
}

test('the worker decodes nothing, also after it was stopped @engines', async ({ site, engine }) => {
  let { tab, decodes } = await openControl(site);
  expect(await shown(tab, '/photos/1.jpg?oic-w=200')).toBe('red 200x133');
  await eventually(() => tab.renditions()).toEqual(['200x133', '480x320']);
  expect(await decodes.lengths()).toEqual([]);
  if (engine !== 'chromium') return;
  await site.stopWorker(tab);
  decodes = await watchDecodes(tab);
  expect(await shown(tab, '/photos/2.jpg?oic-w=200')).toBe('red 200x133');
  expect(await decodes.lengths()).toEqual([]);
});

test('the worker does it for a page that may not start a thread', async ({ site, origin }) => {
  origin.serve('/strict', html(PAGE, { 'content-security-policy': "worker-src 'self'" }));
  const { tab, decodes } = await openControl(site, '/strict');
  expect(await shown(tab, '/photos/1.jpg?oic-w=200')).toBe('red 200x133');
  expect(await decodes.lengths()).toHaveLength(1);
});

/** Runs in the page. Its threads take their tasks, and never answer. */
function stallThreads() {
  Worker.prototype.postMessage = () => {
    window.isStalled = true;
  };
}

/** Runs in the page. Its threads get no task until `resume` is called. */
function pauseThreads() {
  const post = Worker.prototype.postMessage;
  const resumed = new Promise((resolve) => Object.assign(window, { resume: resolve }));
  Worker.prototype.postMessage = function (...args) {
    resumed.then(() => post.apply(this, args));
  };
}

for (const attribute of ['src', 'srcset']) {
  test(`after a scroll, the ${attribute} in the viewport is resized before those that were passed`, async ({
    site,
  }) => {
    const { tab } = await openControl(site);
    const addImages = (first, count) =>
      tab.run(
        (attribute, first, count) => {
          window.loaded ??= [];
          for (let i = first; i < first + count; i++) {
            const image = Object.assign(new Image(200, 1000), { onload: () => loaded.push(i) });
            image[attribute] = `/photos/${i}.jpg?oic-w=200`;
            document.body.append(image, document.createElement('br'));
          }
        },
        attribute,
        first,
        count,
      );
    const countStored = async () => (await tab.disk()).entries;
    await tab.run(pauseThreads);
    await addImages(0, 15);
    await eventually(countStored).toBe(15);
    await addImages(15, 1);
    await eventually(countStored).toBe(16);

    await tab.run(() => {
      document.images[15].scrollIntoView();
      resume();
    });
    await eventually(() => tab.run(() => loaded)).toHaveLength(16);
    // Four had begun, and a few more begin before the worker hears of the scroll.
    expect(await tab.run(() => loaded.indexOf(15))).toBeLessThan(12);
  });
}

const ENDS = {
  goes: (tab) => tab.page.close(),
  'freezes @slow': (tab) => tab.run(() => client.close()),
};

for (const [how, end] of Object.entries(ENDS)) {
  test(`another tab still gets a size that it shares with a page that ${how}`, async ({ site }) => {
    const { tab } = await openControl(site);
    const other = await site.blank();
    await tab.run(stallThreads);
    await tab.run(() => void imageAt('/photos/1.jpg?oic-w=200'));
    await tab.run(() => until(() => window.isStalled));
    await other.run(() => void Object.assign(window, { answer: fetch('/photos/1.jpg?oic-w=200') }));
    await end(tab);
    expect(
      await other.run(async () => (await createImageBitmap(await (await answer).blob())).width),
    ).toBe(200);
  });
}

test('under Trusted Types, a TrustedScriptURL is taken and resizing reports no violation', async ({
  site,
  origin,
}) => {
  const policy = "require-trusted-types-for 'script'; trusted-types app";
  origin.serve('/strict', html(PAGE, { 'content-security-policy': policy }));
  origin.serve('/photos/', await photo(RED), LASTING);
  const tab = await site.blank();
  test.skip(!(await tab.run(() => !!window.trustedTypes)), 'it lacks Trusted Types');
  // The tests' own way into a page is `eval`, so this one is a frame.
  const result = await tab.run(async () => {
    const frame = Object.assign(document.createElement('iframe'), { src: '/strict' });
    await new Promise((onload) => document.body.append(Object.assign(frame, { onload })));
    const strict = frame.contentWindow;
    const violations = [];
    strict.addEventListener('securitypolicyviolation', ({ sample }) => violations.push(sample));
    const policy = strict.trustedTypes.createPolicy('app', { createScriptURL: (url) => url });
    strict.start({ serviceWorker: policy.createScriptURL('/sw.js') });
    await strict.untilControlled();
    const { width } = await strict.imageAt('/photos/1.jpg?oic-w=200');
    const { size } = await strict.load('/photos/2.jpg', { width: 300, scale: 1 });
    return [await strict.client.ready, width, size, violations];
  });
  expect(result).toEqual(['worker', 200, '300x200', []]);
});
