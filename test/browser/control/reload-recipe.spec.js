// The manual's own code for reloading a plain <img>, run as it stands there.
import { eventually, expect, test } from '../../support/fixtures.js';
import { codeUnder } from '../../support/manual.js';
import { GREEN, RED, solid } from '../../support/pictures.js';

const recipe = codeUnder('troubleshooting.md', 'An `<img>` still shows the old picture');

const FRESH = { 'cache-control': 'max-age=3600' };
const picture = (colour) => solid(colour, { width: 400, height: 200 });

const MARKUP = {
  'an original': (url) => ({ src: url }),
  'a sized URL': (url) => ({ src: `${url}?oic-w=100&oic-fit=cover` }),
  'a srcset': (url) => ({ srcset: `${url}?oic-w=100 1x, ${url}?oic-w=200 2x` }),
};

for (const [name, propertiesFor] of Object.entries(MARKUP)) {
  test(`the manual's recipe reloads an <img> of ${name}, and no other`, async ({
    site,
    origin,
  }) => {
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
