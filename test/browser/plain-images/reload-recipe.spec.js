// Reloading a plain <img>: by the manual's own code, and by what apps have copied from the last one.
import { eventually, expect, test } from '../../support/fixtures.js';
import { codeUnder } from '../../support/manual.js';
import { GREEN, RED, solid } from '../../support/pictures.js';

/** Runs in the page. */
function releasedRecipe() {
  function reload({ detail }) {
    const fresh = (candidate) => candidate.replace(/\S+/, (url) => client.freshUrl(url));
    for (const image of document.images) {
      const original = image.currentSrc.replace(/[?&]oic-\w+=\w+|#.*/g, '');
      if (!original || (detail.url && detail.url !== original)) continue;
      if (image.srcset) image.srcset = image.srcset.split(/,\s+/).map(fresh).join(', ');
      else image.src = fresh(image.src);
    }
  }
  client.addEventListener('evict', reload);
  client.addEventListener('update', reload);
}

const RECIPES = {
  "the manual's code": codeUnder('offline.md', 'Reload what is on screen'),
  'the released recipe': `(${releasedRecipe})()`,
};

const FRESH = { 'cache-control': 'max-age=3600' };
const picture = (colour) => solid(colour, { width: 400, height: 200 });

const MARKUP = {
  'an original': (url) => ({ src: url }),
  'a sized URL': (url) => ({ src: `${url}?oic-w=100&oic-fit=cover` }),
  'a srcset': (url) => ({ srcset: `${url}?oic-w=100 1x, ${url}?oic-w=200 2x` }),
};

const cases = Object.entries(RECIPES).flatMap((recipe) =>
  Object.entries(MARKUP).map((markup) => [...recipe, ...markup]),
);

for (const [way, recipe, name, propertiesFor] of cases) {
  test(`${way} reloads an <img> of ${name}, and no other`, async ({ site, origin }) => {
    const url = origin.serve('/a.png', picture(RED), FRESH);
    const other = origin.serve('/b.png', picture(RED), FRESH);
    const tab = await site.open();
    await tab.run(
      async (recipe, all) => {
        new Function(recipe)();
        for (const properties of all) {
          await document.body.appendChild(Object.assign(new Image(), properties)).decode();
        }
      },
      recipe,
      [propertiesFor(url), { src: other }],
    );

    origin.serve('/a.png', picture(GREEN), FRESH);
    await tab.call('evict', url);
    await eventually(() => tab.run(() => colour(document.images[0]))).toBe('green');
    expect(await tab.run(() => document.images[1].src)).toBe(other);
  });
}
