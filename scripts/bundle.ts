import { type BuildOptions, build } from 'esbuild';
import { minify } from 'terser';

/** One file with its dependencies, minified by esbuild alone. */
export async function bundle(options: BuildOptions): Promise<string> {
  const { outputFiles } = await build({
    bundle: true,
    minify: true,
    format: 'esm',
    target: 'es2022',
    // Workbox reads this without checking that `process` exists.
    define: { 'process.env.NODE_ENV': '"production"' },
    ...options,
    write: false,
  });
  return outputFiles[0]?.text ?? '';
}

/** The same as we ship it. Terser takes another twentieth off the gzipped size. */
export async function shipped(options: BuildOptions): Promise<string> {
  const module = options.format !== 'iife';
  const { code } = await minify(await bundle(options), {
    module,
    ecma: 2020,
    compress: { passes: 3 },
  });
  return code as string;
}
