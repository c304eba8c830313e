import type { Change } from '../../common/messages/protocol.js';
import { originalUrl } from './changes.js';

const MAX_REMEMBERED_URLS = 5000;

/**
 * The URLs whose copy in the HTTP cache may be one that the app has evicted. What is remembered is
 * bounded. When it overflows every URL is in doubt again, which errs toward asking the server.
 */
export class EvictedUrls {
  /** Whether a URL counts as evicted unless it is one of the exceptions. */
  #all = false;
  readonly #exceptions = new Set<string>();

  has(url: string): boolean {
    return this.#exceptions.has(url) ? !this.#all : this.#all;
  }

  apply(change: Change): void {
    if (change.type === 'partition') return;
    const urls = change.type === 'clear' ? change.only?.urls : [change.url];
    if (!urls) this.#doubtAll();
    else for (const url of urls) this.#set(originalUrl(url), true);
  }

  /** The server has answered since, and its answer has replaced the HTTP cache's copy. */
  delete(url: string): void {
    this.#set(url, false);
  }

  #set(url: string, isEvicted: boolean): void {
    if (isEvicted === this.#all) this.#exceptions.delete(url);
    else this.#exceptions.add(url);
    if (this.#exceptions.size > MAX_REMEMBERED_URLS) this.#doubtAll();
  }

  #doubtAll(): void {
    this.#all = true;
    this.#exceptions.clear();
  }
}
