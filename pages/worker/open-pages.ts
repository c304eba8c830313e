import { setBounded } from '../../common/bounded.js';

const MAX_PAGES = 200;

/** What this worker knows of a page that is open. Its reports fill any gaps. */
export interface OpenPage {
  /** The URLs that its navigation has gone through, and last its own. */
  hops: string[];
  /** Only the files of a page that is kept are. It never rejects. */
  isKept?: Promise<boolean>;
  /** By URL, the saving of each response that it has got. These never reject. */
  saves: Map<string, Promise<unknown>>;
}

const pages = new Map<string, OpenPage>();

export function openPage(pageId: string): OpenPage {
  const page = pages.get(pageId) ?? { hops: [], saves: new Map() };
  if (pageId) setBounded(pages, pageId, page, MAX_PAGES);
  return page;
}
