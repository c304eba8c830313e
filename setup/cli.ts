#!/usr/bin/env node
import { parseArgs } from 'node:util';
import { init, remove } from './init.js';

const USAGE = `Usage: offline-image-cache init <folder> [--pages | --remove]

  <folder>  The folder that your server serves as the site's root, such as public.
  --pages   Also keep visited pages, scripts, styles and fonts, so that the site opens offline.
  --remove  Take the library out: each visitor's browser deletes what it has stored.`;

function run(): string {
  const { values, positionals } = parseArgs({
    options: {
      pages: { type: 'boolean' },
      remove: { type: 'boolean' },
      help: { type: 'boolean', short: 'h' },
    },
    allowPositionals: true,
  });
  if (values.help) return USAGE;
  const [command, folder, extra] = positionals;
  if (command !== 'init')
    throw new Error(command ? `There is no command "${command}".` : 'Name a command.');
  if (!folder) throw new Error('Name a folder.');
  if (extra !== undefined) throw new Error(`init takes one folder, and "${extra}" is a second.`);
  if (values.pages && values.remove) throw new Error('Give --pages or --remove, and not both.');
  return values.remove ? remove(folder) : init(folder, !!values.pages);
}

try {
  console.log(run());
} catch (error) {
  console.error(`offline-image-cache: ${(error as Error).message}\n\n${USAGE}`);
  process.exitCode = 1;
}
