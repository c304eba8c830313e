import { ImageCacheError } from '../../common/errors.js';

/** Gives a function that imports a module once, or again after it has failed. */
export function retriable<Module>(load: () => Promise<Module>): () => Promise<Module> {
  let loading: Promise<Module> | undefined;
  let failures = 0;
  // Before Chromium 156 and Firefox 155, and in Safari, a URL that has failed once fails for good. So
  // it is given a query. Only the function's own source says what a bundler has named the file.
  const underNewUrl = (cause: unknown): Promise<Module> => {
    const [, path] = /import\(\s*["'`]([^"'`]+)/.exec(`${load}`) ?? [];
    if (!path || failures === 0) throw cause;
    const url = new URL(path, import.meta.url);
    url.searchParams.set('try', `${failures}`);
    return import(/* @vite-ignore */ /* webpackIgnore: true */ url.href);
  };
  const fail = (cause: unknown): never => {
    loading = undefined;
    failures++;
    const message =
      "The rest of the library's script did not load. Check the network, and try again.";
    throw new ImageCacheError('network', message, { cause });
  };
  return () => {
    loading ??= load().catch(underNewUrl).catch(fail);
    return loading;
  };
}
