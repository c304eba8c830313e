import { createHash } from 'node:crypto';
import { readFile } from 'node:fs/promises';
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';
import sharp from 'sharp';
import { PAGES } from '../pages.js';
import type { Library } from './library.js';

export type File = [type: string, body: Uint8Array | string];

const path = (name: string): string => fileURLToPath(new URL(`../${name}`, import.meta.url));

async function bundle(entry: string, format: 'esm' | 'iife', banner = ''): Promise<File> {
  const { outputFiles } = await build({
    entryPoints: [path(entry)],
    bundle: true,
    format,
    write: false,
    banner: { js: banner },
    define: { 'process.env.NODE_ENV': '"production"' },
  });
  return ['text/javascript', outputFiles[0]?.contents ?? ''];
}

/** Fills in each `<!-- include NAME -->`, and marks the link to the page itself. */
async function html(name: string, url: string): Promise<File> {
  let text = await readFile(path(`public/${name}.html`), 'utf8');
  for (const [comment, part] of text.matchAll(/<!-- include (\w+) -->/g)) {
    text = text.replace(comment, await readFile(path(`public/parts/${part}.html`), 'utf8'));
  }
  const link = `<a href="${url}"`;
  return ['text/html; charset=utf-8', text.replace(link, `${link} aria-current="page"`)];
}

/** The app's own files, by URL. */
export async function buildShell({ albums, largest }: Library): Promise<Map<string, File>> {
  const icon = async (size: number): Promise<File> => [
    'image/png',
    await sharp(path('public/icon.svg')).resize(size).png().toBuffer(),
  ];
  const shell = new Map<string, File>([
    ['/style.css', ['text/css', await readFile(path('public/style.css'))]],
    ['/manifest.json', ['application/manifest+json', await readFile(path('../manifest.json'))]],
    [
      '/leaflet.css',
      ['text/css', await readFile(new URL(import.meta.resolve('leaflet/dist/leaflet.css')))],
    ],
    ['/albums.json', ['application/json', JSON.stringify(albums)]],
    ['/largest.json', ['application/json', JSON.stringify(largest)]],
    ['/icon-192.png', await icon(192)],
    ['/icon-512.png', await icon(512)],
  ]);
  for (const [name, url] of Object.entries(PAGES)) {
    shell.set(url, await html(name, url));
    shell.set(`/${name}.css`, ['text/css', await readFile(path(`public/${name}.css`))]);
    shell.set(`/${name}.js`, await bundle(`app/${name}/main.ts`, 'esm'));
  }
  // A new worker stores every file anew, so no page opens offline with parts of two versions.
  const version = createHash('sha1');
  for (const [, body] of shell.values()) version.update(body);
  return shell.set('/sw.js', await bundle('worker/sw.ts', 'iife', `// ${version.digest('hex')}`));
}
