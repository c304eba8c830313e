/** A build's pages and files: by URL, which may be relative to the worker's, the digest of each. */
export type BuildList = Record<string, string>;

/** A digest is this many hexadecimal digits of a SHA-256. */
export const DIGEST_LENGTH = 16;
