// Puts into a browser what a release has kept of a site, as recorded in test/fixtures/pages/.
//
// Each record is from Chromium, after the same visits. Under 0.4 they end with Ann's `account`, and
// then Bob's. The bodies of the library's own scripts and of images are left empty.
import { readFileSync } from 'node:fs';
import { redirect } from '../../support/host.js';

/** Runs in the page. */
async function write({ caches: saved, expiration }) {
  for (const [name, entries] of Object.entries(saved)) {
    const cache = await caches.open(name);
    for (const { url, keyHeaders, headers, body, opaque, redirectedTo } of entries) {
      // No script can make an opaque or a redirected response.
      const source = keyHeaders ? JSON.parse(decodeURIComponent(keyHeaders['x-copy'])).url : url;
      const response =
        opaque || redirectedTo
          ? await fetch(source, { mode: opaque ? 'no-cors' : 'cors', cache: 'no-store' })
          : new Response(body, { headers });
      await cache.put(new Request(url, { headers: keyHeaders }), response);
    }
  }
  if (!expiration) return;
  const opening = indexedDB.open('workbox-expiration', 1);
  opening.onupgradeneeded = () => {
    const store = opening.result.createObjectStore('cache-entries', { keyPath: 'id' });
    for (const row of [...expiration, { id: 'mine|/a', cacheName: 'mine' }]) store.put(row);
  };
  await new Promise((resolve) => opening.addEventListener('success', resolve));
  opening.result.close();
}

/** `cdn` takes the place of the other origin that the site has used. */
export async function restore(name, tab, cdn, { withUsers = true } = {}) {
  let text = readFileSync(`test/fixtures/pages/${name}.json`, 'utf8');
  for (const [from, { url }] of [
    ['http://site.test', tab.host],
    ['http://cdn.test', cdn],
  ]) {
    text = text.replaceAll(from, url).replaceAll(encodeURIComponent(from), encodeURIComponent(url));
  }
  const saved = JSON.parse(text);
  for (const [cache, entries] of withUsers ? [] : Object.entries(saved.caches)) {
    saved.caches[cache] = entries.filter(({ url }) => !/%22(ann|bob)%22/.test(url));
  }
  for (const { redirectedTo, headers, body } of Object.values(saved.caches).flat()) {
    if (redirectedTo) cdn.routes.set(new URL(redirectedTo).pathname, { headers, body });
  }
  cdn.routes.set('/lib@1', redirect('/lib@1.2/index.js'));
  await tab.open('/login');
  await tab.run(write, saved);
  cdn.setNetwork('down');
}

/** Runs in the page. Only the new worker arrives: the signal is gone before any new page has. */
export async function installWorker(base) {
  const registration = await navigator.serviceWorker.register(`${base}sw.js`);
  while (registration.active?.state !== 'activated') {
    await new Promise((resolve) => setTimeout(resolve, 20));
  }
}
