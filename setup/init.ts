// Puts a worker and a page script into a site that has no bundler.

import { lstatSync, mkdirSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { escaped, filesIn } from './folder.js';
import { ENDS_PRELOAD, OTHER_WORKERS, refuseLeftOver } from './own-workers.js';
import { packaged } from './packaged.js';
import { digestOf } from './vite/build-list.js';

const OUR_FOLDER = 'offline-image-cache';
/** Tells our files from the user's. Git may have changed the line ending that follows it. */
const MARK = '/* Written by offline-image-cache init, which will replace this file. */';

const IMAGE_LINES = `importScripts('${OUR_FOLDER}/worker.js');\nofflineImageCache.registerImageCache();`;
const PAGE_LINES = `importScripts('${OUR_FOLDER}/pages.js');`;

/** By name, the text of each file in our folder. */
type Files = Record<string, string>;

/** Gives what to tell the user. It changes nothing unless every file may be written. */
export function init(folder: string, keepsPages: boolean): string {
  checkFolder(folder);
  const worker = findWorker(folder);
  if (worker) refuseLeftOver(textOf(worker), worker);
  return [
    `Wrote ${writeOurs(folder, siteFiles(folder))}.`,
    writeWorker(folder, keepsPages),
    "Add this at the end of each page's body. Under a sub-path, put that in front of the URL.",
    `<script type="module" src="/${OUR_FOLDER}/page.js"></script>`,
  ].join('\n\n');
}

/**
 * Replaces our files with ones that delete what the library has stored. The site's worker imports
 * them as before, so it needs no edit, and it still says what its cache is named.
 */
export function remove(folder: string): string {
  checkFolder(folder);
  const worker = findWorker(folder);
  if (!worker || !textOf(worker).includes(`${OUR_FOLDER}/worker.js`)) {
    throw new Error(
      `"${folder}" has no worker that imports ${OUR_FOLDER}/worker.js, so there is nothing to remove.`,
    );
  }
  const hasOtherJobs = doesMore(textOf(worker));
  const ours = writeOurs(folder, {
    ...siteFiles(folder),
    'page.js': packaged('site/no-worker.js'),
    'worker.js':
      packaged('site/remove.js') + (hasOtherJobs ? '' : 'offlineImageCache.unregister();\n'),
    'pages.js': '',
  });
  return [
    `Wrote ${ours}. Once it is deployed, each visitor's browser deletes the stored images and pages.`,
    hasOtherJobs
      ? `${worker} has code of your own, so it stays registered.`
      : `${worker} then unregisters itself.`,
    `Leave it and ${ours} on the server until your visitors have been back.`,
  ].join('\n\n');
}

function siteFiles(folder: string): Files {
  // page.js, client.js and sync.js, and the modules that they share or import late.
  const modules = readdirSync(new URL('../site/page', import.meta.url));
  const pages = filesIn(folder).filter((path) => path.endsWith('.html'));
  const texts = modules.map((name) => [name, packaged(`site/page/${name}`)] as const);
  // A module that is imported late may first be wanted offline. Each has a hash in its name.
  const late = texts.filter(([name]) => name.includes('-'));
  const files = late.map(([name, text]) => [`./${OUR_FOLDER}/${name}`, digestOf(marked(text))]);
  const folderPages = pages.map((path) => `./${escaped(path)}`);
  const options = { folder: folderPages, build: { files: Object.fromEntries(files) } };
  return {
    ...Object.fromEntries(texts),
    'worker.js': packaged('standalone/sw.js') + ENDS_PRELOAD,
    'pages.js': `${packaged('site/pages.js')}offlineImageCachePages.keepPages(${JSON.stringify(options)});\n`,
    'element.css': packaged('standalone/element.css'),
  };
}

/** Gives our folder's path. A module of an earlier release stays, for the tabs that are open. */
function writeOurs(folder: string, files: Files): string {
  const ours = join(folder, OUR_FOLDER);
  if (exists(ours) && !isFolder(ours)) throw inTheWay(ours);
  for (const path of Object.keys(files).map((name) => join(ours, name))) {
    if (exists(path) && !(lstatSync(path).isFile() && textOf(path).trimStart().startsWith(MARK)))
      throw inTheWay(path);
  }
  mkdirSync(ours, { recursive: true });
  for (const [name, text] of Object.entries(files)) {
    writeFileSync(join(ours, name), marked(text));
  }
  return ours;
}

function marked(text: string): string {
  return `${MARK}\n${text}`;
}

/** A worker that is there is the user's, and then this only says what it lacks. */
function writeWorker(folder: string, keepsPages: boolean): string {
  const path = join(folder, 'sw.js');
  const existing = findWorker(folder);
  if (!existing) {
    const parts = [
      '// This file is yours to edit. registerImageCache takes options, such as { maxBytes: 100e6 }.',
      IMAGE_LINES,
      ...(keepsPages
        ? [`\n// Keeps visited pages, scripts, styles and fonts.\n${PAGE_LINES}`]
        : []),
      '\nself.skipWaiting();\n',
    ];
    writeFileSync(path, parts.join('\n'), { flag: 'wx' });
    return `Wrote ${path}, which is yours to edit.`;
  }
  const text = textOf(existing);
  const missing = [
    ...(text.includes(`${OUR_FOLDER}/worker.js`) ? [] : [IMAGE_LINES]),
    ...(!keepsPages || text.includes(`${OUR_FOLDER}/pages.js`) ? [] : [PAGE_LINES]),
  ];
  if (missing.length === 0) return `Left ${existing} as it is. It has all that it needs.`;
  return `Left ${existing} as it is. Add this at its top, above any fetch listener:\n\n${missing.join('\n')}`;
}

function findWorker(folder: string): string | undefined {
  const names = ['sw.js', ...OTHER_WORKERS, 'ngsw-worker.js'];
  return names.map((name) => join(folder, name)).find(exists);
}

/** Whether a worker listens for any event, or imports any script, besides ours. */
function doesMore(worker: string): boolean {
  const rest = worker.replace(
    /importScripts\(\s*['"][^'"]*offline-image-cache\/\w+\.js['"]\s*\)/g,
    '',
  );
  return /importScripts|addEventListener|\bon[a-z]+\s*=/.test(rest);
}

function checkFolder(folder: string): void {
  if (!isFolder(folder)) throw new Error(`"${folder}" is not a folder.`);
}

function isFolder(path: string): boolean {
  return !!statSync(path, { throwIfNoEntry: false })?.isDirectory();
}

/** Even a link that leads nowhere is somebody's. */
function exists(path: string): boolean {
  return lstatSync(path, { throwIfNoEntry: false }) !== undefined;
}

function textOf(path: string): string {
  return statSync(path, { throwIfNoEntry: false })?.isFile() ? readFileSync(path, 'utf8') : '';
}

function inTheWay(path: string): Error {
  return new Error(
    `${path} is there, and init has not written it. Move it away, and run this again.`,
  );
}
