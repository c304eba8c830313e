/**
 * From a page to the keeper of pages: what a worker cannot see for itself. Most of it concerns a
 * first visit, which loads before there is a worker.
 */
export interface PageReport {
  /** The document's URL, if it has not come through the worker. */
  page?: string;
  /** The scripts, styles, fonts and WebAssembly that the page has loaded. */
  files: string[];
  /** Those of `files` that it has asked for without CORS. */
  noCors?: string[];
  /** What else it has loaded from its own origin, which only the response can tell to be such a file. */
  others?: string[];
  /** URLs that a router has shown, after it had fetched them. */
  fetched?: string[];
  /** URLs that a router has shown by itself, and the URL of the document that was open. */
  routes?: { urls: string[]; document: string };
  /** The page has loaded, so fetching the build holds nothing up. */
  hasLoaded?: boolean;
}

/** If a port comes with it, that gets a message once all is kept. */
export interface KeepMessage {
  keepForOffline: PageReport;
}
