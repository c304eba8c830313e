// Builds the modules that `init` writes into a site.
import { resolve } from 'node:path';
import { build } from 'rolldown';

/**
 * Each chunk has its modules and all that they import, unless an earlier chunk has that, so a part
 * takes one round trip. Left alone, a bundler makes a chunk for each set of importers.
 */
const CHUNKS = {
  start: ['setup/page/start', 'url/index'],
  manage: ['client/manage/index', 'client/bytes/file', 'common/async/queue', 'common/http/fetch'],
  memory: ['client/memory/loader'],
  threads: ['client/threads/threads'],
  formats: ['common/format/judge'],
  decode: ['client/decode/index', 'client/bytes/local'],
};

export async function buildSiteModules(dir: string): Promise<void> {
  const groups = Object.entries(CHUNKS).map(([name, modules], place, all) => ({
    name,
    priority: all.length - place,
    test: (id: string) => modules.some((module) => id === resolve(`dist/${module}.js`)),
  }));
  await build({
    input: {
      page: 'dist/setup/page/page.js',
      client: 'dist/setup/page/client.js',
      sync: 'dist/sync/index.js',
    },
    preserveEntrySignatures: 'strict',
    transform: { target: 'es2022' },
    output: { dir, minify: true, codeSplitting: { groups } },
  });
}
