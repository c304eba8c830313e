// Builds one small app under each set-up: the Vite plugin, `init --pages`, or none as the control.
import { execFileSync } from 'node:child_process';
import {
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join, relative } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { build, createLogger } from 'vite';
import { BLUE, RED, solid } from './pictures.js';

export const SET_UPS = ['vite', 'init'];

const ROOT = fileURLToPath(new URL('../..', import.meta.url));
const PAGES = ['index', 'about', 'photo', 'guide/index'];

let scratch;
function newFolder() {
  if (!scratch) {
    scratch = mkdtempSync(join(tmpdir(), 'image-cache-builds-'));
    process.once('exit', () => rmSync(scratch, { recursive: true, force: true }));
  }
  return mkdtempSync(join(scratch, 'folder-'));
}

/** Its scripts run as three modules, each of which imports the next. `ran` is then their version. */
function sources(version, setUp) {
  const page = (name) => `<!doctype html><head><title>${name}</title><link rel="icon" href="data:,">
<meta name="version" content="${version}"><script type="module" src="/main.js"></script></head><body></body>`;
  const control = "import { images } from 'virtual:offline-image-cache'; window.images = images;";
  return {
    ...Object.fromEntries(PAGES.map((path) => [`${path}.html`, page(path.split('/')[0])])),
    'main.js': `${setUp === 'vite' ? control : ''}
      import './style.css';
      window.lazy = () => import('./lazy.js').then((module) => module.default);
      window.unused = () => import('./advert.js');
      import('./second.js');`,
    'second.js': `window.second = ${version}; import('./third.js');`,
    'third.js': `window.ran = ${version};`,
    'lazy.js': `export default ${version};`,
    'advert.js': `window.advert = ${version};`,
    'style.css': `body { margin: ${version}px }`,
    'public/red.png': solid(RED),
    'public/blue.png': solid(BLUE),
  };
}

/** Writes an app that has the package installed. Gives its folder, and the package's plugin. */
export async function createApp(files) {
  const root = newFolder();
  for (const [path, content] of Object.entries(files)) {
    mkdirSync(dirname(join(root, path)), { recursive: true });
    writeFileSync(join(root, path), content);
  }
  mkdirSync(join(root, 'node_modules'));
  symlinkSync(ROOT, join(root, 'node_modules/offline-image-cache'));
  for (const name of readdirSync(join(ROOT, 'node_modules'))) {
    if (name.startsWith('workbox-'))
      symlinkSync(join(ROOT, 'node_modules', name), join(root, 'node_modules', name));
  }
  const plugin = pathToFileURL(join(ROOT, 'dist/setup/vite.js'));
  return { root, imageCache: (await import(plugin)).imageCache };
}

/** Runs the `init` command on a folder, and gives what it printed. */
export function init(folder, flag) {
  const cli = join(ROOT, 'dist/setup/cli.js');
  return execFileSync(process.execPath, [cli, 'init', folder, flag], {
    encoding: 'utf8',
    stdio: 'pipe',
  });
}

/**
 * Gives a build: its `files` by path, and the `warnings` that were printed.
 *
 * `options` are the plugin's, `files` join or replace
 * the app's, `config` is more of Vite's, and `plugins` puts ours among others. `remove` takes the
 * library out.
 */
export async function buildApp(setUp, how = {}) {
  const { version = 1, options, files, config, plugins = (ours) => ours, remove } = how;
  const { root, imageCache } = await createApp({ ...sources(version, setUp), ...files });
  const warnings = [];
  const warn = (message) => warnings.push(message);
  await build({
    root,
    configFile: false,
    logLevel: 'silent',
    customLogger: { ...createLogger('silent'), warn, warnOnce: warn },
    plugins: setUp === 'vite' ? plugins(imageCache({ ...options, ...(remove && { remove }) })) : [],
    ...config,
    build: {
      modulePreload: false,
      rollupOptions: { input: PAGES.map((path) => join(root, `${path}.html`)) },
      ...config?.build,
    },
  });

  const dist = join(root, 'dist');
  if (setUp === 'init') {
    init(dist, '--pages');
    if (remove) init(dist, '--remove');
    const tag = `<script type="module">import { images } from '/offline-image-cache/page.js'; window.images = images;</script>`;
    for (const path of PAGES.map((page) => join(dist, `${page}.html`))) {
      writeFileSync(path, readFileSync(path, 'utf8').replace('<script', `${tag}$&`));
    }
  }
  return { files: readFolder(dist), warnings };
}

const built = new Map();

/** The same for the app as it is, built once for all tests. */
export function standardBuild(setUp, version = 1) {
  const key = [setUp, version].join();
  if (!built.has(key)) built.set(key, buildApp(setUp, { version }));
  return built.get(key);
}

export function readFolder(folder) {
  const paths = readdirSync(folder, { recursive: true, withFileTypes: true })
    .filter((entry) => entry.isFile())
    .map((entry) => join(entry.parentPath, entry.name));
  return new Map(paths.map((path) => [`/${relative(folder, path)}`, readFileSync(path)]));
}
