/** One page or file. */
export const MAX_FILE_BYTES = 16 * 2 ** 20;
/** One build. */
export const MAX_BUILD_BYTES = 40_000_000;
/** The pages and files that are visited, apart from the build's. */
export const MAX_BYTES = 50_000_000;
export const MAX_COPIES = 2000;
/** A map or a search box writes a new URL with every move, which must not push the pages out. */
export const MAX_ROUTES = 200;
