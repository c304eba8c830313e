// Where the promises test takes one step at a time, this has a dozen operations race each other.
// SOAK_OPERATIONS and SEED set the length and the dice. Timing still varies from run to run.
import { isDeepStrictEqual } from 'node:util';
import { dice } from '../support/dice.js';
import { expect, expectTrueTotals, test } from '../support/fixtures.js';
import { sha256, solid } from '../support/pictures.js';

const OPERATIONS = Number(process.env.SOAK_OPERATIONS ?? 10_000);
const SEED = Number(process.env.SEED ?? 1);
const [LANES, IMAGES, ROUND] = [4, 40, 25];
const CLIENT = { retries: 1, maxEntries: 20 };
const LIMITS = { maxBytes: 1_500_000, maxEntries: 50 };

/** Its colour says whose it is, which image and which revision. Every eighth earns a rendition. */
function fileFor(user, image, revision) {
  const size = image % 8 ? {} : { width: 1024, height: 640 };
  return solid([user * 200, image * 5, revision, 255], { ...size, bytes: 9000 + image * 2500 });
}

/** Runs in a tab: one round of operations, several at a time. Gives what each one saw. */
async function round(diceSource, seed, { count, lanes, images, signedIn, cdn }) {
  const random = new Function(`return ${diceSource}`)()(seed);
  const pixelOf = (source) => [...pixels(source, 1, 1)];
  const operate = async () => {
    const image = random(images);
    // Odd images belong to a token, and even ones to whoever is signed in.
    const user = image % 2 ? random(2) : signedIn;
    const url = `/p/${image}.png`;
    const options = {
      headers: image % 2 ? { authorization: `user=${user}` } : {},
      priority: ['low', 'auto', 'high'][random(3)],
    };
    const load = (more) => async () => {
      const handle = await client.load(url, { ...options, width: 2 << random(3), ...more() });
      const pixel = pixelOf(handle.bitmap);
      handle.release();
      return { pixel };
    };
    // The query makes it new to this document, which would otherwise not ask the worker.
    const view = (src, properties) => async () => {
      const shown = await imageAt(`${src}${src.includes('?') ? '&' : '?'}${seed}`, properties);
      return shown && { pixel: pixelOf(shown), user: src.startsWith(cdn) ? 0 : signedIn };
    };
    const sizedFetch = async () => {
      const response = await fetch(`${url}?oic-w=${2 << random(5)}`, options).catch(() => {});
      const body = response?.ok && (await response.blob().catch(() => {}));
      return body && { pixel: pixelOf(await createImageBitmap(body)) };
    };
    const album = Array.from({ length: 10 }, (_, i) => `/p/${(image + i) % images}.png`);
    const operations = [
      [25, load(() => ({}))],
      [6, load(() => ({ signal: AbortSignal.timeout(random(20)) }))],
      [5, load(() => ({ cache: 'reload' }))],
      [3, load(() => ({ store: { original: false } }))],
      [20, async () => ({ hash: await hash(await client.blob(url, options)) })],
      [
        18,
        () =>
          fetched(url, { headers: options.headers }).then(
            (got) => got.status === 200 && { hash: got.hash },
          ),
      ],
      [5, view(url)],
      [
        5,
        () =>
          client.prefetch([url], { ...options, pin: random(3) ? undefined : 'set' }).then(() => {}),
      ],
      [6, () => client.evict(url)],
      [2, () => client.unpin('set')],
      [3, () => client.status(url, options).then(() => {})],
      [1, () => client.trim()],
      [1, () => random(5) || client.clear(random(2) ? {} : { partition: `${random(2)}` })],
      [8, sizedFetch],
      [3, view(`${url}?oic-w=${2 << random(5)}`)],
      [6, view(`/_next/image?url=${url}&w=${8 << random(3)}`)],
      [4, view(cdn + url, { crossOrigin: '' })],
      [3, () => imageAt(`${cdn}/closed/${image}.png?${seed}`).then(() => {})],
      [
        3,
        () =>
          client
            .load(cdn + url)
            .then((handle) => ({ pixel: pixelOf(handle.bitmap), user: 0, done: handle.release() })),
      ],
      [1, () => client.prefetch(album.map((path) => cdn + path)).then(() => {})],
      [2, () => client.evict([url, cdn + url, `/p/${random(images)}.png`])],
      [1, () => client.evict({ prefix: `/p/${random(4)}` })],
      [1, () => Array.fromAsync(client.entries()).then(() => {})],
    ];
    let pick = random(operations.reduce((sum, [weight]) => sum + weight, 0));
    const [, operation] = operations.find(([weight]) => {
      pick -= weight;
      return pick < 0;
    });
    const never = new Promise((resolve) => setTimeout(resolve, 90_000, { error: 'never settled' }));
    const outcome = Promise.resolve()
      .then(operation)
      .catch(({ name, code }) => ({ error: name === 'ImageCacheError' ? code : name }));
    return { image, user, ...(await Promise.race([outcome, never])) };
  };
  const seen = [];
  let left = count;
  const lane = async () => {
    while (left-- > 0) seen.push(await operate());
  };
  await Promise.all(Array.from({ length: lanes }, lane));
  return seen;
}

test(`${OPERATIONS} mixed operations under faults give no wrong image and true totals`, async ({
  site,
  origin,
}) => {
  const random = dice(SEED);
  const revisions = Array(IMAGES).fill(0);
  const [files, owners] = [new Map(), new Map()];
  const tally = { operations: 0, images: 0, errors: 0, cuts: 0, stops: 0 };
  const answer = (image, user, policy, headers, response) => {
    if (random(15) === 0) revisions[image] = (revisions[image] + 1) % 250;
    const etag = `"${user}-${image}-${revisions[image]}"`;
    if (!files.has(etag)) files.set(etag, fileFor(user, image, revisions[image]));
    const file = files.get(etag);
    owners.set(sha256(file), { user, image });

    const from = headers['if-range'] === etag ? Number(/\d+/.exec(headers.range)) : 0;
    const body = file.subarray(from);
    const range = from
      ? { 'content-range': `bytes ${from}-${file.length - 1}/${file.length}` }
      : {};
    const head = { etag, 'cache-control': policy, 'content-length': body.length, ...range };
    const status = from ? 206 : 200;
    if (random(10) > 0) return { status, headers: head, body };
    tally.cuts++;
    response
      .writeHead(status, head)
      .write(body.subarray(0, random(body.length)), () => response.destroy());
    return response;
  };
  const imageIn = (path) => Number(/\d+/.exec(path));
  const answerOwn = ({ path, query, headers }, response) => {
    const image = imageIn(query.get('url') ?? path);
    const user = Number(/user=(\d)/.exec(headers.authorization ?? headers.cookie)[1]);
    const policy = ['private, max-age=3600', 'max-age=0', 'no-cache'][image % 3];
    return answer(image, user, policy, headers, response);
  };
  const answerPublic = ({ path, headers }, response) =>
    answer(imageIn(path), 0, 'public, max-age=3600', headers, response);
  const isRight = ({ image, user, pixel, hash, error }) =>
    (!pixel || isDeepStrictEqual(pixel, [user * 200, image * 5, pixel[2], 255])) &&
    (!hash || isDeepStrictEqual(owners.get(hash), { user, image })) &&
    (!error || ['network', 'TimeoutError'].includes(error));
  const cdn = await site.addOrigin();
  origin.serve('/p/', answerOwn);
  origin.serve('/_next/image', answerOwn);
  cdn.serve('/p/', answerPublic, { 'access-control-allow-origin': '*' });
  cdn.serve('/closed/', answerPublic);

  let hasDeployed = false;
  site.worker(LIMITS);
  const openTab = () => site.open(CLIENT);
  let tabs = [await openTab(), await openTab(), await openTab()];

  while (tally.operations < OPERATIONS) {
    // After the first fifth, a new worker takes over the store.
    if (!hasDeployed && tally.operations >= OPERATIONS / 5) {
      const { entries } = await tabs[0].disk();
      await site.upgrade(tabs[0], LIMITS);
      tabs = [await site.restart(CLIENT), await openTab(), await openTab()];
      expect((await tabs[0].disk()).entries).toBe(entries);
      hasDeployed = true;
    }
    const signedIn = random(2);
    await tabs[random(tabs.length)].run(async (user) => {
      Reflect.set(document, 'cookie', `user=${user}`);
      await client.setPartition(`${user}`);
    }, signedIn);
    // A reply comes after the news of the partition.
    await Promise.all(tabs.map((tab) => tab.disk()));

    const settings = {
      count: ROUND * LANES,
      lanes: LANES,
      images: IMAGES,
      signedIn,
      cdn: cdn.url,
    };
    const running = Promise.all(
      tabs.map((tab) => tab.run(round, `${dice}`, 1 + random(1e9), settings)),
    );
    const stopAt = origin.log.length + random(60);
    await expect
      .poll(() => origin.log.length, { intervals: [5], timeout: 60_000 })
      .toBeGreaterThanOrEqual(stopAt);
    await site.stopWorker(tabs[0]);
    tally.stops++;

    const outcomes = (await running).flat();
    // One `expect` for the round, since Playwright slows down with each that a test has made.
    expect(outcomes.filter((outcome) => !isRight(outcome))).toEqual([]);
    tally.operations += outcomes.length;
    tally.images += outcomes.filter(({ pixel, hash }) => pixel || hash).length;
    tally.errors += outcomes.filter(({ error }) => error).length;
    if (tally.stops % 30 === 0) console.log(`${tally.operations} operations`);
    const { bytes, entries } = await expectTrueTotals(tabs[0]);
    expect(bytes).toBeLessThanOrEqual(LIMITS.maxBytes);
    expect(entries).toBeLessThanOrEqual(LIMITS.maxEntries);
  }
  console.log(`Seed ${SEED}:`, tally);
  expect(tally.images).toBeGreaterThan(OPERATIONS / 2);
});
