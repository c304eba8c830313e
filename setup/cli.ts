#!/usr/bin/env node
import { parseArgs } from 'node:util';
import { init } from './init.js';

const USAGE = `Usage: offline-image-cache init <folder> [--pages]

  <folder>  The folder that your server serves as the site's root, such as public.
  --pages   Also keep visited pages, scripts, styles and fonts, so that the site opens offline.`;

function run(): string {
  const { values, positionals } = parseArgs({
    options: { pages: { type: 'boolean' }, help: { type: 'boolean', short: 'h' } },
    allowPositionals: true,
  });
  if (values.help) return USAGE;
  const [command, folder, extra] = positionals;
  if (command !== 'init')
    throw new Error(command ? `There is no command "${command}".` : 'Name a command.');
  if (!folder) throw new Error('Name a folder.');
  if (extra !== undefined) throw new Error(`init takes one folder, and "${extra}" is a second.`);
  return init(folder, !!values.pages);
}

try {
  console.log(run());
} catch (error) {
  console.error(`offline-image-cache: ${(error as Error).message}\n\n${USAGE}`);
  process.exitCode = 1;
}
