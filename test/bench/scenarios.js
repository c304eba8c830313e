import { finished } from 'node:stream/promises';
import sharp from 'sharp';
import { findFirefox, findMiniBrowser } from '../support/executables.js';
import { solid } from '../support/pictures.js';
import { wholePages } from './ordinary.js';
import { photographs, thumbnails } from './pictures.js';
import { Rig } from './rig.js';

const photos = await photographs();
const thumbs = await thumbnails(photos);
const tiny = solid([0, 0, 0, 255], { bytes: 2000 });

/** `SCALE=0.02` tries the scenarios of albums and the outbox quickly. Their figures then mean nothing. */
const scaled = (count) => Math.ceil(count * (process.env.SCALE ?? 1));

async function withRig(setUp, use) {
  const rig = await Rig.create(...setUp);
  try {
    await rig.start();
    return await use(rig, rig.contender === 'ours');
  } finally {
    await rig.dispose();
  }
}

/** Sampling the memory takes a share of the cores, so the peak comes from a run of its own. */
async function peakOf(setUp, downloads, ...task) {
  const { peakMb } = await withRig(setUp, (rig) => rig.measure({ downloads, peak: true }, ...task));
  return { peakMb };
}

async function restarted(rig, ...measurement) {
  await rig.start();
  return rig.measure({ downloads: 0 }, ...measurement);
}

const kept = new Map();

/** A store that is full at `size` entries. It is kept between rounds, as filling takes a while. */
async function fullStore(size) {
  if (!kept.has(size)) {
    const rig = await Rig.create('ours', [tiny], { options: { maxEntries: size } });
    kept.set(size, Object.assign(rig, { next: size }));
    await rig.start();
    await rig.run('fill', 1);
    await rig.run('multiply', size);
  }
  return kept.get(size);
}

export const disposeAll = () => Promise.all([...kept.values()].map((rig) => rig.dispose()));

function isInstalled(find) {
  try {
    return !!find();
  } catch ({ message }) {
    console.error(`Leaving out an engine: ${message}`);
    return false;
  }
}

const ENGINES = Object.entries({
  chromium: () => true,
  firefox: findFirefox,
  webkit: findMiniBrowser,
})
  .filter(([, find]) => isInstalled(find))
  .map(([name]) => name);

const WAYS_TO_SIZE = {
  ours: { sized: true, connects: true },
  noClient: { contender: 'ours', sized: true },
  sizeOf: {
    contender: 'ours',
    connects: true,
    options: "{ sizeOf: () => ({ width: 200, height: 200, fit: 'cover' }) }",
  },
  workbox: {},
};

/** The same tiles, made natively from bytes in memory. */
async function byLibvips(files) {
  sharp.cache(false);
  const start = performance.now();
  const tileOf = (file) =>
    sharp(file).rotate().resize(200, 200, { fit: 'outside' }).jpeg({ quality: 92 });
  await Promise.all(files.map((file) => tileOf(file).toBuffer()));
  return { ms: performance.now() - start };
}

/** By name: who takes part, and a function that measures one of them once. */
export const scenarios = {
  ...(await wholePages(photos, ENGINES)),

  photos: {
    among: ['ours', 'workbox', 'http'],
    async measure(contender) {
      const task = ['tiles', contender === 'ours', 24];
      const peak = await peakOf([contender, photos], 24, ...task);
      return withRig([contender, photos], async (rig) => ({
        'photos, first visit': { ...(await rig.measure({ downloads: 24 }, ...task)), ...peak },
        'photos, stored': await restarted(rig, ...task),
      }));
    },
  },

  sized: {
    among: [
      ...ENGINES.flatMap((engine) => [`ours, ${engine}`, `workbox, ${engine}`]),
      ...['sizeOf', 'noClient', 'libvips'].map((name) => `${name}, chromium`),
    ],
    async measure(who) {
      const [name, engine] = who.split(', ');
      // One grid for the two visits, another to keep the worker busy, and a thumbnail.
      const grids = Array.from({ length: 48 }, (_, i) => photos[i % photos.length]);
      if (name === 'libvips')
        return { 'sized URLs, first visit': await byLibvips(grids.slice(0, 24)) };
      const { contender = name, options, ...way } = WAYS_TO_SIZE[name];
      const setUp = [contender, [...grids, thumbs[0]], { engine, options }];
      const peak = await peakOf(setUp, 24, 'plainTiles', way, 24);
      return withRig(setUp, async (rig) => {
        const first = await rig.measure({ downloads: 24 }, 'plainTiles', way, 24);
        const stored = await restarted(rig, 'plainTiles', way, 24);
        await rig.start();
        await rig.measure({ downloads: 25 }, 'blobs', false, 25, 24);
        const { p95Ms, slowestMs } = await rig.measure({}, 'hitsDuringTiles', way, 24, 24, 48);
        return {
          'sized URLs, first visit': { ...first, ...peak },
          'sized URLs, stored': stored,
          'a thumbnail during a resize': { p95Ms, slowestMs },
        };
      });
    },
  },

  thumbnails: {
    among: ['ours', 'workbox', 'serwist', 'http', 'floor'],
    measure: (contender) =>
      withRig([contender, thumbs], async (rig, ours) => ({
        'thumbnails, first visit': await rig.measure({ downloads: 300 }, 'images', ours, 300),
        'thumbnails, stored': await restarted(rig, 'images', ours, 300),
        'bytes, stored': await (contender === 'floor'
          ? restarted(rig, 'floorBlobs', 300)
          : restarted(rig, 'blobs', ours, 300)),
      })),
  },

  lifetime: {
    among: ['ours', 'workbox'],
    measure(contender) {
      const host = { options: '{ maxAgeSeconds: Infinity }', maxAge: 0, delayMs: 80 };
      return withRig([contender, thumbs, host], async (rig, ours) => {
        await rig.measure({ downloads: 60 }, 'images', ours, 60);
        return { 'max-age=0, stored': await restarted(rig, 'images', ours, 60) };
      });
    },
  },

  navigation: {
    among: ['ours', 'workbox', 'http'],
    measure: (contender) =>
      withRig([contender, thumbs], async (rig) => {
        await rig.measure({ downloads: 100 }, 'navigate', '/app/grid?1');
        return {
          'thumbnails, next page': await rig.measure({ downloads: 0 }, 'navigate', '/app/grid?2'),
        };
      }),
  },

  prefetch: {
    among: ['ours', 'cache.add'],
    async measure(contender) {
      const task = ['prefetch', contender !== 'cache.add', 1500];
      const peak = await peakOf([contender, thumbs], 1500, ...task);
      return withRig([contender, thumbs], async (rig) => ({
        prefetch: { ...(await rig.measure({ downloads: 1500 }, ...task)), ...peak },
      }));
    },
  },

  album: {
    among: ['prefetch', 'album', 'album with 2000 badges'],
    measure: (way) =>
      withRig(['ours', thumbs], async (rig) => {
        const downloads = scaled(1500);
        await rig.run('loadSync');
        await rig.run('entries');
        if (way.includes('badges')) await rig.run('watch', scaled(2000));
        const task = way === 'prefetch' ? 'pin' : 'album';
        return { 'an album': await rig.measure({ downloads }, task, downloads) };
      }),
  },

  'album-list': {
    among: [1500, 15_000].map(scaled),
    measure: (count) =>
      withRig(['ours', [tiny], { options: { maxEntries: count } }], async (rig) => {
        await rig.run('loadSync');
        await rig.run('album', count);
        return { 'list an album': await rig.measure({ downloads: 0 }, 'listAlbum', count) };
      }),
  },

  outbox: {
    among: [100, 1000].map(scaled),
    measure: (count) =>
      withRig(['ours', [tiny], { options: { maxBytes: 4e9 } }], async (rig) => {
        const photo = solid([0, 0, 0, 255], { bytes: 3e6 });
        let received = 0;
        rig.origin.serve('/photo', photo);
        rig.origin.serve('/uploads/', async (_, { req }) => {
          await finished(req.on('data', ({ length }) => (received += length)));
          return { status: 204 };
        });
        await rig.run('loadSync');
        await rig.run('fillOutbox', count);
        await rig.start();
        await rig.run('loadSync');
        const sending = await rig.measure({ downloads: 0, peak: true }, 'sendOutbox');
        if (received !== count * photo.length) throw new Error(`The server got ${received} bytes.`);
        return { 'send photos of 3 MB': sending };
      }),
  },

  'outbox-add': {
    among: [scaled(300)],
    measure: (count) =>
      withRig(['ours', [tiny]], async (rig) => {
        rig.origin.serve('/photo', solid([0, 0, 0, 255], { bytes: 3e6 }));
        await rig.run('loadSync');
        const adding = await rig.measure({ downloads: 0, peak: true }, 'addAtOnce', count);
        return { 'add photos of 3 MB at once': adding };
      }),
  },

  queue: {
    among: [1500, 15_000],
    measure: (count) =>
      withRig(['ours', [tiny]], async (rig) => {
        rig.origin.serve('/silent/', () => {});
        return {
          'load all': await rig.measure({ downloads: count }, 'loads', count),
          'evict each': await rig.measure({ downloads: 0 }, 'evictEach', count),
          'queue and abort': await rig.measure({ downloads: 0 }, 'queueAndAbort', count),
        };
      }),
  },

  scale: {
    among: [2000, 100_000],
    async measure(size) {
      const rig = await fullStore(size);
      const { next } = rig;
      rig.next += 300;
      await rig.start('/outside');
      const first = await rig.measure({ downloads: 0 }, 'coldHit', next - 1);
      const hits = await restarted(rig, 'images', true, 300, next - 301);
      const writes = await rig.measure({ downloads: 300 }, 'images', true, 300, next);
      if ((await rig.run('entries')) !== size) throw new Error('The store was not full.');
      const pins = await rig.measure({ downloads: 0 }, 'repeat', 100, 'pins');
      const clears = await rig.measure({ downloads: 0 }, 'repeat', 100, 'clear', {
        partition: 'gone',
      });
      await rig.stop();
      return {
        'first hit': first,
        '300 hits': hits,
        '300 writes with eviction': writes,
        '100 × pins': pins,
        '100 × clear of an empty partition': clears,
      };
    },
  },

  invalidate: {
    among: [10_000, 100_000],
    measure: (size) =>
      withRig(['ours', [tiny], { options: { maxEntries: size } }], async (rig) => {
        await rig.run('fill', 1);
        await rig.run('multiply', size);
        await rig.start();
        const call = ['repeat', 1, 'invalidate', { prefix: '/images/' }];
        return {
          'invalidate all by prefix': await rig.measure({ downloads: 0, peak: true }, ...call),
        };
      }),
  },

  fling: {
    among: ['ours', 'workbox'],
    measure: (contender) =>
      withRig([contender, thumbs], async (rig, ours) => {
        await rig.run('grid', ours, 2000);
        await rig.run('verify');
        return { fling: await rig.measure({}, 'fling') };
      }),
  },

  surfaces: {
    among: ['2d', 'bitmaprenderer', 'img'],
    measure: (surface) =>
      withRig(['ours', thumbs], async (rig) => {
        await rig.run('fill', 200);
        return { '200 thumbnails on screen': await restarted(rig, 'surface', surface, 200) };
      }),
  },

  storage: {
    among: ENGINES.flatMap((engine) =>
      ['ArrayBuffer', 'Blob', 'checked Blob'].map((form) => `${engine}, ${form}`),
    ),
    async measure(who) {
      const [engine, form] = who.split(', ');
      const images = Array.from(
        { length: 324 },
        (_, i) => (i < 300 ? thumbs : photos)[i % photos.length],
      );
      return withRig(['floor', images, { engine, options: { form } }], async (rig) => {
        await rig.measure({ downloads: 324 }, 'images', false, 324);
        return {
          '300 thumbnails': await restarted(rig, 'images', false, 300),
          '24 photos': await rig.measure({ downloads: 0 }, 'blobs', false, 24, 300),
        };
      });
    },
  },
};
