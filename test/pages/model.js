// Says which pages must open offline, and as what.
import { BUILT } from './draw.js';

const isPublic = ({ headers = {} } = {}) => !/private|no-store|Cookie/.test(Object.values(headers));

export class Model {
  user = null;
  /** The newest last: `{ url, owner }`, with a `title` for a page, or the URL that it leads `to`. */
  #kept = [];
  #hasWorker = false;

  constructor({ setUp, site }) {
    this.setUp = setUp;
    this.site = site;
  }

  /** The server has given `shown` for `asked`. */
  saw(asked, { url, title }) {
    if (url === '/login') return;
    const sawRedirects = this.#hasWorker;
    this.#hasWorker = true;
    if (!isPublic(this.site[url.split('?')[0]])) return;
    this.#kept.push({ url, title, owner: this.user });
    if (sawRedirects && asked !== url) this.#kept.push({ url: asked, to: url, owner: this.user });
  }

  /** A router has shown `url` in the document that came from `document`. */
  routed(url, document) {
    if (this.#find(document)) this.#kept.push({ url, standsFor: document, owner: this.user });
  }

  cleared() {
    this.#kept = this.#kept.filter(({ owner }) => owner === null);
  }

  get hasWorker() {
    return this.#hasWorker;
  }

  /** The URL and title that must show offline, or `undefined` if nothing need. */
  expected(url) {
    const { title, to, standsFor } = this.#find(url) ?? {};
    if (title) return { url, title };
    if (to) return this.expected(to);
    if (standsFor && this.expected(standsFor)) return { ...this.expected(standsFor), url };
    if (this.setUp !== 'vite' || !this.#hasWorker || !BUILT[url]) return undefined;
    return { url: url === '/guide' ? '/guide/' : url, title: BUILT[url] };
  }

  /** Whether a page may show offline. Each that the server renders names its user in its title. */
  mayShow(title) {
    const isOwn = ({ owner, ...page }) => page.title === title && [null, this.user].includes(owner);
    return !title.includes(' for ') || this.#kept.some(isOwn);
  }

  #find(url) {
    return this.#kept.findLast(
      (each) => each.url === url && [null, this.user].includes(each.owner),
    );
  }
}
