/** What the Vite plugin says of a build. Its URLs may be relative to the worker's. */
export interface BuildList {
  /** By URL, the digest of each page, file and imported image. */
  files: Record<string, string>;
  /** The URL of the folder whose files have a hash in their names. */
  assets?: string;
}

/** A digest is this many hexadecimal digits of a SHA-256. */
export const DIGEST_LENGTH = 16;
