// Puts a worker and a page script into a site that has no bundler.

import { lstatSync, mkdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';

const OUR_FOLDER = 'offline-image-cache';
/** Tells our files from the user's. */
const MARK = '/* Written by offline-image-cache init, which will replace this file. */\n';

/** By the name that it gets, each file's place in the package. */
const FILES = {
  'page.js': '../site/page.js',
  'worker.js': '../standalone/sw.js',
  'pages.js': '../site/pages.js',
  'client.js': '../standalone/client.js',
  'element.css': '../standalone/element.css',
};

const IMAGE_LINES = `importScripts('${OUR_FOLDER}/worker.js');\nofflineImageCache.registerImageCache();`;
const PAGE_LINES = `importScripts('${OUR_FOLDER}/pages.js');`;
const OTHER_WORKERS = [
  'service-worker.js',
  'serviceworker.js',
  'serviceWorker.js',
  'ngsw-worker.js',
];

/** Gives what to tell the user. It changes nothing unless every file may be written. */
export function init(folder: string, keepsPages: boolean): string {
  if (!statSync(folder, { throwIfNoEntry: false })?.isDirectory()) {
    throw new Error(`"${folder}" is not a folder.`);
  }
  const ours = join(folder, OUR_FOLDER);
  if (exists(ours) && !statSync(ours, { throwIfNoEntry: false })?.isDirectory())
    throw inTheWay(ours);
  for (const path of Object.keys(FILES).map((name) => join(ours, name))) {
    if (exists(path) && !(lstatSync(path).isFile() && textOf(path).startsWith(MARK)))
      throw inTheWay(path);
  }

  mkdirSync(ours, { recursive: true });
  for (const [name, source] of Object.entries(FILES)) {
    writeFileSync(join(ours, name), MARK + readFileSync(new URL(source, import.meta.url), 'utf8'));
  }
  return [
    `Wrote ${ours}.`,
    writeWorker(folder, keepsPages),
    'Add this to each page. Under a sub-path, put that in front of the URL.',
    `<script type="module" src="/${OUR_FOLDER}/page.js"></script>`,
  ].join('\n\n');
}

/** A worker that is there is the user's, and then this only says what it lacks. */
function writeWorker(folder: string, keepsPages: boolean): string {
  const path = join(folder, 'sw.js');
  const existing = ['sw.js', ...OTHER_WORKERS].map((name) => join(folder, name)).find(exists);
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
