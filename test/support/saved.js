// The files in test/fixtures: what released versions have stored. They never change.
//
// Each test has origins of its own, so a file says ORIGIN and OTHER in their place. What a store knows
// by the fingerprint of a URL, such as its findings about hosts, is restored but matches nothing.
import { readFileSync, writeFileSync } from 'node:fs';
import { GREEN, solid } from './pictures.js';

const IMAGES = 'offline-image-cache:images';
/** No size or count is as large as a time from `Date.now()`. */
const EARLIEST_TIME = 1e12;

export const fileOfFixture = (name) => `test/fixtures/${name}.json`;

/** Writes down what the site's origin holds. It never replaces a file. */
export async function recordFixture(site, name, tab, other) {
  let text = JSON.stringify(await tab.snapshot(), null, 1).replaceAll(site.origin.url, 'ORIGIN');
  if (other) text = text.replaceAll(other.url, 'OTHER');
  writeFileSync(fileOfFixture(name), `${text}\n`, { flag: 'wx' });
}

/** The first three files hold only an image store, with its opaque responses among its records. */
function fromSingleStore({ version, layout, records: { opaque, ...records } }) {
  const bodies = records.bodies.map(([key, base64]) => [key, { base64 }]);
  return {
    databases: { [IMAGES]: { version, layout, records: { ...records, bodies } } },
    opaque: { [IMAGES]: opaque.map(([url]) => url) },
  };
}

/** Moves every time to the present, so that what was fresh is fresh whenever a test runs. */
function asJustRecorded(saved) {
  const elapsed = Date.now() - saved.recordedAt;
  const move = (_, value) =>
    typeof value === 'number' && value > EARLIEST_TIME ? value + elapsed : value;
  return JSON.parse(JSON.stringify(saved), move);
}

/**
 * Fills the storage of a site that has not been opened yet. Gives what was saved, and the other
 * origin, which has no CORS. Every opaque image is 8 pixels wide.
 */
export async function restoreFixture(site, name) {
  const other = await site.addOrigin();
  const text = readFileSync(fileOfFixture(name), 'utf8');
  const file = JSON.parse(
    text.replaceAll('ORIGIN', site.origin.url).replaceAll('OTHER', other.url),
  );
  const saved = file.databases ? asJustRecorded(file) : fromSingleStore(file);
  await (await site.blank()).restore(saved, other.serve('/opaque.png', solid(GREEN)));
  return { saved, other };
}
