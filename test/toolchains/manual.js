import { cpSync, mkdirSync, mkdtempSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';

const sections = ['integrations', 'frameworks', 'maps'].flatMap((page) =>
  readFileSync(`docs/${page}.md`, 'utf8').split(/^#+ /m),
);

/** A code block whose first line is a comment that holds only a file's path. */
const FILE = /^```\w+\n((?:\/\/|<!--) (\S+\.\w+)(?: -->)?\n.*?)^```/gms;

/** The files that the manual gives under a heading, as `[path, code]`. */
export function recipe(heading) {
  const section = sections.find((text) => text.startsWith(`${heading}\n`)) ?? '';
  const files = [...section.matchAll(FILE)].map(([, code, path]) => [path, code]);
  if (files.length === 0) throw new Error(`The manual has no files under "${heading}".`);
  return files;
}

/** Chromium takes every name under `localhost` to be this machine, and an origin of its own. */
export function onLoopback(text, { port }) {
  return text.replace(/https:\/\/([\w{}.]+)\.example\.com/g, `http://$1.localhost:${port}`);
}

/**
 * Makes an app from folders of `apps/` and the manual's recipes, and gives its folder. Later files
 * replace earlier ones. The one change to a recipe is that `host` serves its example.com.
 */
export function createApp(project, { folders, recipes, host }) {
  const app = mkdtempSync(join(project, 'app-'));
  for (const folder of folders) cpSync(join(project, folder), app, { recursive: true });
  for (const [path, code] of recipes.flatMap(recipe)) {
    const local = host ? onLoopback(code, host) : code;
    if (local.includes('example.com')) throw new Error(`${path} needs a host.`);
    addFile(app, path, local);
  }
  return app;
}

export function addFile(app, path, content) {
  mkdirSync(dirname(join(app, path)), { recursive: true });
  writeFileSync(join(app, path), content);
}

/** Names the recipe's module of worker options in the app's Vite config, as the manual says to. */
export function useOptions(app) {
  const config = readFileSync(join(app, 'vite.config.ts'), 'utf8');
  addFile(
    app,
    'vite.config.ts',
    config.replace('imageCache()', "imageCache({ options: 'src/image-cache.ts' })"),
  );
}
