/** From the page script of `init` to its `pages.js`: what a page has loaded past the worker. */
export interface FirstVisit {
  keepForOffline: { page?: string; files: string[] };
}
