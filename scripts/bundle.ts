import { type BuildOptions, build } from 'esbuild';

const SETTINGS = {
  bundle: true,
  minify: true,
  format: 'esm',
  target: 'es2022',
  // Workbox reads this without checking that `process` exists.
  define: { 'process.env.NODE_ENV': '"production"' },
} satisfies BuildOptions;

/** One minified file with its dependencies. */
export async function bundle(options: BuildOptions): Promise<string> {
  const { outputFiles } = await build({ ...SETTINGS, ...options, write: false });
  return outputFiles[0]?.text ?? '';
}

/** One module that exports all that these entries do. Each is named by its folder in dist/. */
export function bundleEntries(...folders: string[]): Promise<string> {
  const contents = folders.map((folder) => `export * from './${folder}/index.js';`).join('\n');
  return bundle({ stdin: { contents, resolveDir: 'dist' } });
}
