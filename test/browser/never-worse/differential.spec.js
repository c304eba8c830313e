// Random servers and random visits, with the worker and without. SEED and DIFFERENTIAL_IMAGES set
// the dice and the length.
import fc from 'fast-check';
import { fetchWidth, setCookie, view, viewAll, wide } from '../../support/control.js';
import { expect, test } from '../../support/fixtures.js';

const SEED = Number(process.env.SEED ?? 1);
const IMAGES = Number(process.env.DIFFERENTIAL_IMAGES ?? 14);

const CACHE_HEADERS = [
  {},
  { 'cache-control': 'no-cache' },
  { 'cache-control': 'no-store' },
  { 'cache-control': 'public, max-age=0' },
  { 'cache-control': 'private, max-age=0' },
  { 'cache-control': 'max-age=600, must-revalidate', age: '600' },
  { 'cache-control': 'max-age=600', age: '600' },
  { expires: 'Sun Nov  6 08:49:37 1994' },
  { 'cache-control': 'max-age=600' },
  { 'cache-control': 'private, max-age=600' },
  { 'cache-control': 'public, max-age=600, immutable' },
  { expires: 'Fri, 01 Jan 2100 00:00:00 GMT' },
];
/** Those from here on give a lifetime that outlasts the test. */
const FIRST_LASTING = 8;

const CACHE_MODES = ['default', 'reload', 'no-cache', 'no-store', 'force-cache'];

const step = fc.oneof(
  { weight: 6, arbitrary: fc.constant('view') },
  { weight: 4, arbitrary: fc.constant('change') },
  { weight: 2, arbitrary: fc.constant('sign in') },
  { weight: 3, arbitrary: fc.constantFrom(...CACHE_MODES) },
  fc.constantFrom('PUT', 'refuse', 'remove'),
);
const image = fc.record({
  caching: fc.nat(CACHE_HEADERS.length - 1),
  validator: fc.constantFrom('none', 'etag'),
  redirect: fc.constantFrom(undefined, undefined, undefined, 'no-store', 'max-age=600'),
  byCookie: fc.boolean(),
  otherHost: fc.constantFrom(false, false, false, true),
  name: fc.constantFrom('a.png', 'a.png', 'a'),
  steps: fc.array(step, { minLength: 5, maxLength: 9 }),
});
const images = fc.sample(fc.noBias(image), { seed: SEED, numRuns: IMAGES });

/** A picture's width tells whose it is and which revision. */
const widthOf = (user, revision) => 1 + user + 2 * revision;

const currentWidth = ({ byCookie }, user, { revision, status }) =>
  status === 200 ? widthOf(byCookie ? user : 0, revision) : 0;

/** This user's pictures up to the present one, by revision. */
const widthsSoFar = ({ byCookie }, user, revision) =>
  Array.from({ length: revision + 1 }, (_, each) => widthOf(byCookie ? user : 0, each));

/** Serves one image as it was drawn. Gives its URL and its state, which steps may change. */
function publish(host, folder, { caching, validator, redirect, byCookie, name }) {
  const state = { revision: 0, status: 200 };
  const picture = ({ method, headers }, revision) => {
    if (method !== 'GET') return { status: 204 };
    if (state.status !== 200) return { status: state.status };
    const width = widthOf(byCookie && headers.cookie?.includes('user=1') ? 1 : 0, revision);
    const more = {
      ...(validator === 'etag' && { etag: `"${width}"` }),
      ...(byCookie && { vary: 'Cookie' }),
    };
    return {
      body: wide(width),
      headers: { 'content-type': 'image/png', ...CACHE_HEADERS[caching], ...more },
    };
  };
  host.serve(`${folder}/target.png`, (request) => picture(request, Number(request.query.get('r'))));
  const url = host.serve(`${folder}/${name}`, (request) => {
    if (!redirect || request.method !== 'GET') return picture(request, state.revision);
    const location = `target.png?r=${state.revision}`;
    return { status: 302, headers: { location, 'cache-control': redirect } };
  });
  return { url, state };
}

/** A host with many images gets one `GET` that asks whether it allows CORS. */
const isProbe = ({ method, headers }) => method === 'GET' && !!headers.origin;

/** Plays one image's steps, and a last view. `check` hears what each view showed. */
async function play(tab, host, folder, drawn, { signIn, check }) {
  const { url, state } = publish(host, folder, drawn);
  const [shown, truth, moments] = [[], [], []];
  let user = 0;
  await signIn(user);
  for (const step of ['view', ...drawn.steps, 'view']) {
    if (step === 'change') Object.assign(state, { revision: state.revision + 1, status: 200 });
    else if (step === 'refuse') state.status = 403;
    else if (step === 'remove') state.status = 404;
    else if (step === 'sign in') {
      user = 1 - user;
      await signIn(user);
    } else if (step === 'view') {
      shown.push(await view(tab, url));
      check?.(shown.at(-1), user, state);
    } else if (!drawn.otherHost) {
      if (step === 'PUT') await tab.fetched(url, { method: 'PUT', body: 'new' });
      else shown.push(await fetchWidth(tab, url, { cache: step }));
    }
    if (truth.length === shown.length) continue;
    const isRefusedFetch = step !== 'view' && state.status !== 200;
    truth.push(isRefusedFetch ? `status ${state.status}` : currentWidth(drawn, user, state));
    moments.push({ user, revision: state.revision });
  }
  const saw = host
    .requests(`${folder}/`)
    .filter((request) => !(drawn.otherHost && isProbe(request)))
    .map(({ path, headers }) => ({
      path: path.slice(folder.length),
      validator: headers['if-none-match'],
      cookie: headers.cookie,
    }));
  return { url, shown, truth, moments, saw };
}

/**
 * Where a lifetime lets the control show an outdated picture, this user's pictures that are no older.
 * Firefox's `<img>` overlooks what a `fetch()` has got since, and WebKit revalidates a worker's
 * redirects, so ours may have one of these, and keep it for its own lifetime.
 */
function noOlderThan(width, drawn, { user, revision }) {
  const hasLifetime = drawn.caching >= FIRST_LASTING || drawn.redirect === 'max-age=600';
  if (!hasLifetime || !(width > 0)) return [];
  return widthsSoFar(drawn, user, revision).filter((_, each) => widthOf(1, each) >= width);
}

/** The exceptions that `docs/limits.md` lists. */
function mayAskMore({ caching, redirect, name, otherHost, steps }, engine) {
  // After a write we ask the server afresh, and so a redirect's target too. Firefox's `<img>` may not.
  const skipsAsking = redirect || (engine === 'firefox' && caching >= FIRST_LASTING);
  if (engine !== 'webkit') return skipsAsking && steps.includes('PUT');
  // WebKit revalidates a worker's redirects, and keeps a `fetch()` that no worker answers out of
  // its HTTP cache. With no extension, nothing says that it is for an image.
  const isFetched = !otherHost && steps.some((step) => CACHE_MODES.includes(step));
  return redirect || (name === 'a' && isFetched);
}

/** A write goes past WebKit's HTTP cache too, which so keeps a validator that the control has lost. */
function asTheyCompare(saw, bare, { steps }, engine) {
  if (engine !== 'webkit' || !steps.includes('PUT')) return saw;
  return saw.map((each, at) => ({ ...each, validator: bare[at]?.validator && each.validator }));
}

/** With the browser's own cache emptied, which is all that keeps an image from a host without CORS. */
async function expectLastShownOffline(site, results, hasPartition) {
  const isStored = ({ caching, byCookie, otherHost }) => {
    const directives = CACHE_HEADERS[caching]['cache-control'] ?? '';
    const isPrivate = byCookie || directives.includes('private');
    return !otherHost && directives !== 'no-store' && (hasPartition || !isPrivate);
  };
  const kept = results.filter(({ shown }, i) => shown.at(-1) > 0 && isStored(images[i]));
  const unstored = results.filter((_, i) => !isStored(images[i]));
  expect(kept.length + unstored.length).toBeGreaterThan(IMAGES / 3);
  const expected = [
    ...kept.map(({ url, shown }) => [url, shown.at(-1)]),
    ...unstored.map(({ url }) => [url, 0]),
  ];
  const widths = await viewAll(
    await site.offline(),
    expected.map(([url]) => url),
  );
  expect(Object.fromEntries(expected.map(([url], i) => [url, widths[i]]))).toEqual(
    Object.fromEntries(expected),
  );
}

test.setTimeout(60_000 + IMAGES * 10_000);

test(`with nobody signed in, the page shows and the server sees what they would with no worker @slow`, async ({
  site,
  origin,
  engine,
}) => {
  const cdn = await site.addOrigin();
  const playAll = async (tab, folder) => {
    const results = [];
    for (const [i, drawn] of images.entries()) {
      const signIn = (user) => setCookie(tab, user);
      results.push(
        await play(tab, drawn.otherHost ? cdn : origin, `${folder}/${i}`, drawn, { signIn }),
      );
    }
    return results;
  };
  const control = await playAll(await site.blank(), '/bare');
  const ours = await playAll(await site.open(), '/ours');
  for (const [i, { shown, truth, moments, saw }] of ours.entries()) {
    const bare = control[i];
    const about = JSON.stringify({ ...images[i], shown, bare: bare.shown });
    // A browser's memory cache heeds neither cookies nor writes. So the two may part ways, but only
    // because ours shows the server's present picture, or this user's where a lifetime allows an
    // older one: in Chromium of the control's revision, and elsewhere of that or a later one.
    const parting = shown.findIndex((each, at) => each !== bare.shown[at]);
    if (parting >= 0) {
      const fresh = noOlderThan(bare.shown[parting], images[i], moments[parting]);
      const allowed = [truth[parting], ...(engine === 'chromium' ? fresh.slice(0, 1) : fresh)];
      expect.soft(allowed, about).toContain(shown[parting]);
    } else if (!mayAskMore(images[i], engine)) {
      expect.soft(asTheyCompare(saw, bare.saw, images[i], engine), about).toEqual(bare.saw);
    }
  }
  expect(cdn.log.filter(isProbe).length).toBeLessThanOrEqual(1);
  await expectLastShownOffline(site, ours, false);
});

test(`with a partition, each view is that user's, and new unless it has a lifetime @slow`, async ({
  site,
  origin,
}) => {
  const cdn = await site.addOrigin();
  const tab = await site.open();
  const signIn = async (user) => {
    await setCookie(tab, user);
    await tab.call('setPartition', `${user}`);
  };
  const results = [];
  for (const [i, drawn] of images.entries()) {
    const check = (width, user, { revision, status }) => {
      const current = currentWidth(drawn, user, { revision, status });
      const earlier = widthsSoFar(drawn, user, revision);
      // What comes from a host without CORS is left to the browser, which keeps a redirect too.
      const mayBeOld = drawn.redirect
        ? drawn.otherHost && drawn.redirect !== 'no-store'
        : drawn.caching >= FIRST_LASTING;
      expect
        .soft(mayBeOld ? [current, ...earlier] : [current], JSON.stringify(drawn))
        .toContain(width);
    };
    const host = drawn.otherHost ? cdn : origin;
    const result = await play(tab, host, `/ours/${i}`, drawn, { signIn, check });
    await signIn(0);
    results.push({ ...result, shown: [await view(tab, result.url)] });
  }
  await expectLastShownOffline(site, results, true);
});
