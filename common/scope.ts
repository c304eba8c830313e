// Apps that share an origin share its storage too. What tells them apart is their workers' scopes.

/** In a store's `meta` once it is one app's alone. It is `'copied'` if it has all of the shared one. */
export const MIGRATED = 'migrated';

/** The name of the images' database and cache. Without `scope`, that of the origin's root. */
export function storageName(name: string, scope = location.origin): string {
  const { pathname } = new URL(scope);
  return `offline-image-cache:${name}${pathname === '/' ? '' : `:${pathname}`}`;
}
