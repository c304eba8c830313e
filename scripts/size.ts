// Prints what each entry point adds to an app, minified and gzipped, and the lines of source in each
// folder. It fails if one is above its alarm.
// The alarms catch accidents, such as a stray import. Raise one if clear code needs the room.
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { bundleEntries } from './bundle.js';

async function kilobytes(...folders: string[]): Promise<number> {
  return gzipped(await bundleEntries(...folders));
}

function gzipped(code: string): number {
  return gzipSync(code, { level: 9 }).length / 1000;
}

function lines(...folders: string[]): number {
  return folders
    .flatMap((folder) => readdirSync(folder, { recursive: true, withFileTypes: true }))
    .filter(({ name }) => name.endsWith('.ts'))
    .map(({ parentPath, name }) => readFileSync(join(parentPath, name), 'utf8'))
    .reduce((sum, text) => sum + text.split('\n').length - 1, 0);
}

function report(name: string, figure: number, unit: string, alarm: number): void {
  const isOver = figure > alarm;
  const rounded = Number(figure.toFixed(2));
  console.log(`${name}: ${rounded} ${unit}, ${isOver ? 'OVER' : 'within'} its alarm of ${alarm}`);
  if (isOver) process.exitCode = 1;
}

/** What a site that `init` has written loads for these modules, with all that they import at once. */
function siteKilobytes(...modules: string[]): number {
  const folder = 'dist/site/page';
  const code = (name: string): string => readFileSync(join(folder, name), 'utf8');
  const names = new Set(
    readdirSync(folder).filter((name) => modules.includes(name.replace(/[-.].*/, ''))),
  );
  for (const name of names)
    for (const [, imported = ''] of code(name).matchAll(/(?:from|import)"\.\/([^"]+)"/g))
      names.add(imported);
  return [...names].reduce((sum, name) => sum + gzipped(code(name)), 0);
}

const withElement = siteKilobytes('page', 'client', 'manage', 'threads');
const entries = [
  { name: "a page's start", size: siteKilobytes('page'), alarm: 18 },
  { name: 'url', size: await kilobytes('url'), alarm: 1.5 },
  { name: 'sync', size: await kilobytes('sync'), alarm: 19.5 },
  { name: 'a page with the element', size: withElement, alarm: 53 },
  { name: 'all of the client', size: await kilobytes('client', 'client/element'), alarm: 59 },
  { name: 'worker', size: await kilobytes('sw'), alarm: 76 },
  { name: 'page cache', size: gzipped(readFileSync('dist/site/pages.js', 'utf8')), alarm: 11 },
];

for (const { name, size, alarm } of entries) report(name, size, 'kB', alarm);

const folders = {
  client: 7100,
  common: 3350,
  pages: 1420,
  setup: 1000,
  sw: 11_200,
  sync: 2100,
  url: 80,
};
for (const [name, alarm] of Object.entries(folders))
  report(`${name}/`, lines(name), 'lines', alarm);
report('all source', lines(...Object.keys(folders)), 'lines', 26_100);
