// Builds the modules that `init` writes into a site.
import { resolve } from 'node:path';
import { build, type ChunkingContext } from 'rolldown';

const PAGE = resolve('dist/setup/page/page.js');

/**
 * They share what they have in common. All that the page script needs at once is one file, where
 * esbuild would make one for each set of modules that use it, and a fifth more bytes.
 */
export async function buildSiteModules(dir: string): Promise<void> {
  let atStart: Set<string> | undefined;
  const name = (id: string, context: ChunkingContext): string | null => {
    atStart ??= importedBy(PAGE, context);
    return id !== PAGE && atStart.has(id) ? 'start' : null;
  };
  await build({
    input: { page: PAGE, client: 'dist/setup/page/client.js', sync: 'dist/sync/index.js' },
    preserveEntrySignatures: 'strict',
    transform: { target: 'es2022' },
    output: { dir, minify: true, codeSplitting: { groups: [{ name, debugName: 'start' }] } },
  });
}

function importedBy(entry: string, context: ChunkingContext): Set<string> {
  const ids = new Set([entry]);
  for (const id of ids)
    for (const each of context.getModuleInfo(id)?.importedIds ?? []) ids.add(each);
  return ids;
}
