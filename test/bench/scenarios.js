import { findFirefox, findMiniBrowser } from '../support/executables.js';
import { solid } from '../support/pictures.js';
import { CONTENDERS } from './contenders.js';
import { photographs, thumbnails } from './pictures.js';
import { Rig } from './rig.js';

const photos = await photographs();
const thumbs = await thumbnails(photos);
const contenders = Object.keys(CONTENDERS);

async function withRig(setUp, use) {
  const rig = await Rig.create(...setUp);
  try {
    await rig.start();
    return await use(rig, rig.contender === 'ours');
  } finally {
    await rig.dispose();
  }
}

async function restarted(rig, ...measurement) {
  await rig.start();
  return rig.measure({ downloads: 0 }, ...measurement);
}

const kept = new Map();

/** A store that is full at `size` entries. It is kept between rounds, as filling takes a while. */
async function fullStore(size) {
  if (!kept.has(size)) {
    const image = solid([0, 0, 0, 255], { bytes: 2000 });
    const rig = await Rig.create('ours', [image], { options: { maxEntries: size } });
    kept.set(size, rig);
    await rig.start();
    await rig.run('fill', size);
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

/** By name: who takes part, and a function that measures one of them once. */
export const scenarios = {
  photos: {
    among: contenders.filter((name) => name !== 'floor'),
    measure: (contender) =>
      withRig([contender, photos], async (rig, ours) => ({
        'photos, first visit': await rig.measure({ downloads: 24, peak: true }, 'tiles', ours, 24),
        'photos, stored': await restarted(rig, 'tiles', ours, 24),
      })),
  },

  sized: {
    among: ENGINES.flatMap((engine) => [`ours, ${engine}`, `workbox, ${engine}`]),
    async measure(who) {
      const [contender, engine] = who.split(', ');
      // One grid for the two visits, another to keep the worker busy, and a thumbnail.
      const grids = Array.from({ length: 48 }, (_, i) => photos[i % photos.length]);
      return withRig([contender, [...grids, thumbs[0]], { engine }], async (rig, ours) => {
        const first = await rig.measure({ downloads: 24, peak: true }, 'plainTiles', ours, 24);
        const stored = await restarted(rig, 'plainTiles', ours, 24);
        await rig.start();
        await rig.measure({ downloads: 1 }, 'blobs', false, 1, 48);
        const hits = await rig.measure({ downloads: 24 }, 'hitsDuringTiles', ours, 24, 24, 48);
        return {
          'sized URLs, first visit': first,
          'sized URLs, stored': stored,
          'a stored thumbnail during a first visit': {
            p95Ms: hits.p95Ms,
            slowestMs: hits.slowestMs,
          },
        };
      });
    },
  },

  thumbnails: {
    among: contenders,
    measure: (contender) =>
      withRig([contender, thumbs], async (rig, ours) => ({
        'thumbnails, first visit': await rig.measure({ downloads: 300 }, 'images', ours, 300),
        'thumbnails, stored': await restarted(rig, 'images', ours, 300),
        'bytes, stored': await (contender === 'floor'
          ? restarted(rig, 'floorBlobs', 300)
          : restarted(rig, 'blobs', ours, 300)),
      })),
  },

  scale: {
    among: [2000, 20_000],
    async measure(size) {
      const rig = await fullStore(size);
      const next = rig.origin.count('/images/');
      await rig.start('/outside');
      const first = await rig.measure({ downloads: 0 }, 'coldHit', next - 1);
      const hits = await restarted(rig, 'images', true, 300, next - 301);
      const writes = await rig.measure({ downloads: 300 }, 'images', true, 300, next);
      if ((await rig.run('entries')) !== size) throw new Error('The store was not full.');
      await rig.stop();
      return { 'first hit': first, '300 hits': hits, '300 writes with eviction': writes };
    },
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
