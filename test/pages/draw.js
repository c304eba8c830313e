// Draws a site, and the steps of its visitor.
import { dice } from '../support/dice.js';

/** The pages of the build, by the URLs that lead to them. */
export const BUILT = {
  '/': 'index',
  '/albums/7': 'index',
  '/about': 'about',
  '/photo.html?id=7': 'photo',
  '/photo.html?id=8': 'photo',
  '/guide': 'guide',
  '/guide/': 'guide',
};

const DATED = { 'last-modified': 'Mon, 05 Jan 2026 10:00:00 GMT' };

/** By the word that the model knows them by, the headers of the pages that a server renders. */
export const HEADERS = {
  shared: { 'cache-control': 'no-cache, s-maxage=60' },
  dated: { ...DATED, vary: 'Accept-Encoding' },
  // The rest name their user.
  ordinary: { 'cache-control': 'no-cache' },
  revalidated: { 'cache-control': 'max-age=0, must-revalidate', etag: '"a"' },
  public: { 'cache-control': 'public, max-age=0, must-revalidate' },
  private: { ...DATED, 'cache-control': 'private, no-cache' },
  noStore: { ...DATED, 'cache-control': 'no-store' },
  cookie: { ...DATED, vary: 'Cookie' },
};

export const isEveryones = (says) => says === 'shared' || says === 'dated';

export function drawScenario(seed) {
  const roll = dice(seed);
  const pick = (list) => list[roll(list.length)];
  const setUp = pick(['vite', 'init']);

  const site = {};
  const words = ['shared', 'dated', 'ordinary', 'public', ...Object.keys(HEADERS)];
  for (const path of ['/news', '/shop/cart', '/account', '/en/docs']) {
    site[path] = { says: pick(words), script: pick(['', '/widget.js', '/widget.mjs?v=1']) };
  }
  site['/docs'] = { to: '/en/docs' };
  site['/old'] = { to: pick(['/news', '/about', '/guide', '/shop/cart?add=7']) };
  site['/older'] = { to: '/old' };
  // A few, so that steps often come back to one.
  const all = [...Object.keys(BUILT), ...Object.keys(site), '/shop/cart?add=7'];
  const urls = ['/', ...Array.from({ length: 4 }, () => pick(all))];

  const open = () => ['open', pick(urls)];
  const outage = () => [
    ['network', roll(10) === 0 ? 'silent' : pick(['down', 'down', 502, 503])],
    ...Array.from({ length: 1 + roll(3) }, open),
    ['network', 'up'],
  ];
  const kinds = [
    ...Array(5).fill(() => [open()]),
    ...Array(3).fill(outage),
    () => [['deploy'], open()],
    () => [['leaveTabOpen'], ['deploy'], open(), ['importLate']],
    () => [['signIn', pick(['ann', 'bob', null])]],
    () => [['signIn', pick(['ann', 'bob'])], open(), ['signIn', pick(['ann', 'bob', null])]],
    () => [['clear']],
    () => [['session', 'expired'], open(), ['session', 'valid']],
    () => [['route', pick(['/routed/1', '/routed/2?tab=a'])]],
    () => [['followLink', pick(urls)]],
    () => [['download']],
    () => [['frame', pick(urls)]],
    () => [['arriveFromAnotherSite', pick(urls)]],
    () => [['cutDeploy', pick(urls)]],
    () => [[pick(['password', 'password', 'stream', 'stream', 'slowAnswer'])]],
  ];
  const steps = [open(), ...Array.from({ length: 7 }, () => pick(kinds)()).flat()];
  const routed = steps.filter(([name]) => name === 'route').map(([, url]) => url);
  const last = [...new Set([...urls, ...routed])].map((url) => ['open', url]);
  return { setUp, site, steps: [...steps, ['network', 'down'], ...last] };
}
