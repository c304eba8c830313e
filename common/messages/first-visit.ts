/**
 * From a page to the page cache: what a worker cannot see for itself. Most of it concerns a
 * first visit, which loads before there is a worker.
 */
export interface PageReport {
  /** The document's URL, in a page's first report. It may not have come through the worker. */
  page?: string;
  /** The scripts, styles, fonts and WebAssembly that the page has loaded. */
  files: string[];
  /** The scripts and styles that its tags ask for without CORS. */
  noCors?: string[];
  /** URLs that a router has shown, after it had fetched them. */
  fetched?: string[];
  /** URLs that a router has shown by itself, and the URL of the document that was open. */
  routes: { urls: string[]; document: string };
  /** The page has loaded, so fetching the build holds nothing up. */
  hasLoaded?: boolean;
}

/** If a port comes with it, that gets a message once all is kept. */
export interface KeepMessage {
  keepForOffline: PageReport;
}
