import { existsSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import type { Plugin } from 'vite';
import { ENDS_PRELOAD, refuseLeftOver } from '../own-workers.js';
import { packaged } from '../packaged.js';
import { digestOf, listBuild } from './build-list.js';
import type { Plan } from './plan.js';
import { isForBrowser } from './start.js';
import {
  around,
  cannotJoin,
  checkAppsWorker,
  deletesPages,
  TAKES_OVER,
  within,
} from './worker-file.js';
import { cacheScript, optionsScript, removalScript } from './worker-script.js';

/** Writes the worker, once the other plugins have written all that they do. */
export function buildPlugin(plan: () => Plan): Plugin {
  let startedAt = 0;
  let output: { folder: string; library: string; bundled: string[] } | undefined;

  /** It can be repeated. */
  function writeWorker({ folder, library, bundled }: NonNullable<typeof output>): void {
    const { config, job, name, filename, hasPwa, keepsPages, publicWorker } = plan();
    const path = join(folder, filename);
    // A file from before this build is the worker of the last one.
    const stats = statSync(path, { throwIfNoEntry: false });
    const isWritten = !!stats && (!!publicWorker || stats.ctimeMs >= startedAt);
    if (hasPwa && !isWritten) {
      throw cannotJoin(`the app's VitePWA() has not written ${filename}`);
    }
    const worker = isWritten ? within(readFileSync(path, 'utf8')) : TAKES_OVER;
    const isApps = worker !== TAKES_OVER;
    if (isApps) checkAppsWorker(worker, filename);

    if (job === 'remove') {
      writeFileSync(path, around(worker, removalScript(name, library, !isApps)));
      return;
    }
    refuseLeftOver(worker, publicWorker ?? filename);
    // The part that a deploy does not change is a file of its own, which browsers need not fetch again.
    const script = `offline-image-cache-${digestOf(library)}.js`;
    writeFileSync(join(dirname(path), script), library);
    const first = `${ENDS_PRELOAD}importScripts('${script}');`;
    // Such a worker of Workbox's adds its routes late, and keeps the app's pages in its own way.
    if (!keepsPages || (isApps && worker.includes('self.define'))) {
      writeFileSync(path, around(worker, first + deletesPages(!isApps)));
      return;
    }

    const { list, leftOut } = listBuild(folder, config, filename, bundled);
    if (leftOut.length > 0) {
      config.logger.warnOnce(
        `imageCache: these files are too large to be fetched ahead for offline use: ${leftOut.join(', ')}`,
      );
    }
    const sharesNavigations = /fetch|importScripts/.test(worker);
    const options = { build: list, ownsPrecache: !isApps, sharesNavigations };
    const last = `offlineImageCachePages.keepPages(${JSON.stringify(options)});`;
    writeFileSync(path, around(worker, first, last));
  }

  /** VitePress, React Router and others write their HTML after Vite has done, and no hook says when. */
  function addLatePages(code: number): void {
    if (code === 0 && output && existsSync(join(output.folder, plan().filename))) {
      writeWorker(output);
    }
  }

  return {
    name: 'offline-image-cache:build',
    apply: 'build',
    enforce: 'post',

    buildStart() {
      if (isForBrowser(this, plan().config)) startedAt = Date.now();
    },

    async writeBundle({ dir }, bundle) {
      const { config, job, name, optionsFile, keepsPages } = plan();
      if (job === 'none' || !isForBrowser(this, config)) return;
      const pages = keepsPages ? packaged('site/pages.js') : '';
      // The last worker has only the options.
      const library =
        job === 'cache'
          ? `${await cacheScript(config, name, optionsFile)}\n${pages}`
          : await optionsScript(config, optionsFile);
      const folder = resolve(config.root, dir ?? config.build.outDir);
      output = { folder, library, bundled: Object.keys(bundle) };
    },

    closeBundle: {
      order: 'post',
      sequential: true,
      handler(error?: Error) {
        if (error || !output) return;
        writeWorker(output);
        process.off('exit', addLatePages);
        if (!output.bundled.some((file) => file.endsWith('.html')))
          process.once('exit', addLatePages);
      },
    },
  };
}
