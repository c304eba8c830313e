// Chromium prerenders nothing under Playwright, so this starts it with no driver.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { engines } from '../../bench/engines.js';
import { expect, gate, test } from '../../support/fixtures.js';
import { html } from '../../support/site.js';

/** Longer than a control waits for a worker that is installing. */
const PRERENDER_MS = 15_000;

const FIRST = `<!doctype html>
<script type="speculationrules">{ "prerender": [{ "urls": ["/next"] }] }</script>
<script type="module">
  await fetch('/when-prerendered');
  setTimeout(() => location.assign('/next'), ${PRERENDER_MS});
</script>`;

const NEXT = `<!doctype html>
<script type="module">
  import '/page.js';
  const { prerendering } = document;
  await start({ serviceWorker: '/sw.js' });
  fetch('/prerendered');
  const result = { prerendering, mode: await client.ready, logs: logs() };
  fetch('/result?' + new URLSearchParams({ json: JSON.stringify(result) }));
</script>`;

test('a control in a page that is prerendered waits quietly until that is shown @full', async ({
  origin,
  engine,
}, info) => {
  test.skip(engine !== 'chromium', 'it lacks prerendering');
  const [prerendered, result] = [gate(), gate()];
  const opens =
    ({ resolve }) =>
    (request) => {
      resolve(request);
      return { status: 204 };
    };
  origin.serve('/next', html(NEXT));
  origin.serve('/prerendered', opens(prerendered));
  origin.serve('/when-prerendered', () => prerendered.promise.then(() => ({ status: 204 })));
  origin.serve('/result', opens(result));

  const url = origin.serve('/first', html(FIRST));
  const { command, args } = await engines.chromium(info.outputPath('profile'), url);
  const browser = spawn(command, args, { stdio: 'ignore', timeout: info.timeout });
  const { query } = await result.promise;
  browser.kill();
  await once(browser, 'close');
  expect(JSON.parse(query.get('json'))).toEqual({ prerendering: true, mode: 'worker', logs: [] });
});
