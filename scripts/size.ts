// Prints what each entry point adds to an app, minified and gzipped, and fails above its alarm.
// The alarms catch accidents, such as a stray import. Raise one if clear code needs the room.
import { readdirSync, readFileSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import { bundleEntries } from './bundle.js';

async function kilobytes(...folders: string[]): Promise<number> {
  return gzipped(await bundleEntries(...folders));
}

function gzipped(code: string): number {
  return gzipSync(code, { level: 9 }).length / 1000;
}

const atStart = readdirSync('dist/site/page')
  .filter((name) => /^(page\.|start-)/.test(name))
  .reduce((sum, name) => sum + gzipped(readFileSync(`dist/site/page/${name}`, 'utf8')), 0);
const client = await kilobytes('client');
const entries = [
  { name: "a page's start", size: atStart, alarm: 18 },
  { name: 'url', size: await kilobytes('url'), alarm: 1.5 },
  { name: 'sync', size: await kilobytes('sync'), alarm: 15.5 },
  { name: 'control', size: await kilobytes('client/control'), alarm: 25 },
  { name: 'client', size: client, alarm: 48 },
  { name: 'element', size: (await kilobytes('client', 'client/element')) - client, alarm: 10 },
  { name: 'worker', size: await kilobytes('sw'), alarm: 64 },
  { name: 'keeper of pages', size: gzipped(readFileSync('dist/site/pages.js', 'utf8')), alarm: 13 },
];

for (const { name, size, alarm } of entries) {
  const isOver = size > alarm;
  console.log(
    `${name}: ${size.toFixed(2)} kB, ${isOver ? 'OVER' : 'within'} its alarm of ${alarm}`,
  );
  if (isOver) process.exitCode = 1;
}
