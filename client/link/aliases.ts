import { originalUrl } from '../../common/changes/change.js';
import { isHttp, withoutFragment } from '../../common/http/url.js';

/** What an image goes by besides its URL. Only the worker can tell. */
export class Aliases {
  readonly #learnt = new Map<string, string[]>();

  constructor(private readonly ask: (urls: string[]) => Promise<string[][] | undefined>) {}

  /** As far as is known now. */
  of(href: string): string[] {
    const url = originalUrl(withoutFragment(href));
    return [url, ...(this.#learnt.get(url) ?? [])];
  }

  /** Never rejects. */
  async learn(hrefs: string[]): Promise<void> {
    const urls = hrefs
      .map((href) => originalUrl(withoutFragment(href)))
      .filter((url) => isHttp(url) && !this.#learnt.has(url));
    const names = urls.length > 0 ? await this.ask(urls).catch(() => {}) : undefined;
    for (const [i, url] of urls.entries()) {
      if (names?.[i]) this.#learnt.set(url, names[i]);
    }
  }

  /** For a new worker, whose options may differ. */
  forget(): void {
    this.#learnt.clear();
  }
}
