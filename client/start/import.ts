import { ImageCacheError } from '../../common/errors.js';

/** Gives a function that imports a module's export once, or again after it has failed. */
export function retriable<Module, Name extends keyof Module>(
  load: () => Promise<Module>,
  name: Name,
): () => Promise<Module[Name]> {
  let loading: Promise<Module[Name]> | undefined;
  let failures = 0;
  // Before Chromium 156 and Firefox 155, and in Safari, a URL that has failed once fails for good. So
  // it is given a query. Only the function's own source says what a bundler has named the file.
  const underNewUrl = async (cause: unknown): Promise<Module> => {
    const [, path] = /import\(\s*["'`]([^"'`]+)/.exec(`${load}`) ?? [];
    if (!path || failures === 0) throw cause;
    const url = new URL(path, import.meta.url);
    url.searchParams.set('try', `${failures}`);
    const file = await import(/* @vite-ignore */ /* webpackIgnore: true */ url.href);
    // A file that others import too has the module as one of its exports.
    return [file, ...Object.values(file)].find((each) => each?.[name]);
  };
  const fail = (cause: unknown): never => {
    loading = undefined;
    failures++;
    const message =
      "The rest of the library's script did not load. Check the network, and try again.";
    throw new ImageCacheError('network', message, { cause });
  };
  return () => {
    loading ??= load()
      .catch(underNewUrl)
      .then((module) => module[name])
      .catch(fail);
    return loading;
  };
}
