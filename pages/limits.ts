/** All that the keeper holds. */
export const MAX_BYTES = 50_000_000;
/** One page or file. */
export const MAX_FILE_BYTES = 16 * 2 ** 20;
/** The build's part of `MAX_BYTES`, which leaves room for what is visited. */
export const MAX_BUILD_BYTES = 40_000_000;
/** Pages, files and routes, apart from the build's. */
export const MAX_COPIES = 1000;
/** An opaque response hides its size, and Chromium charges the quota megabytes for each. */
export const MAX_OPAQUE = 20;
/** A map or a search box writes a new URL with every move, which must not push the pages out. */
export const MAX_ROUTES = 200;
