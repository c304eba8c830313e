// Says which pages must open offline, and as what, and which may not.
import { BUILT, isEveryones } from './draw.js';

/** The redirects that only spell a URL otherwise. */
const HARMLESS = { '/guide': '/guide/', '/docs': '/en/docs' };

export class Model {
  user = null;
  hasWorker = false;
  /** How many deploys there have been. */
  deploys = 0;
  /** By URL: a `title` for a page, or the URL that it leads `to`, or the one that it `standsFor`. */
  #kept = new Map();
  /** The titles of the `public` pages that were given with nobody signed in, since the user changed. */
  #anonymous = new Set();
  /** The deploys whose builds have been fetched whole, the latest last. */
  #whole = [];

  constructor({ setUp, site }) {
    this.setUp = setUp;
    this.site = site;
  }

  /** The server has given `shown` for `asked`. If the worker did not take it, it is not `sure` to be kept. */
  saw(asked, { url, title }, { sure = true } = {}) {
    if (url === '/login') return;
    const sawRedirects = this.hasWorker;
    this.hasWorker = true;
    if (this.#whole.at(-1) !== this.deploys) this.#whole.push(this.deploys);
    const { says } = this.site[url.split('?')[0]] ?? {};
    const isAnonymous = says === 'public' && this.user === null;
    if (isAnonymous) this.#anonymous.add(title);
    // Under `init`, only the same bytes as those of the first page show that a route is a file.
    const isUnknownRoute =
      this.setUp === 'init' && url === '/albums/7' && this.#kept.get('/')?.deploy !== this.deploys;
    const isKept = says ? isEveryones(says) || isAnonymous : !isUnknownRoute;
    if (!isKept || !sure) return void this.#kept.delete(url);
    this.#kept.set(url, { title, isAnonymous, deploy: this.deploys });
    if (sawRedirects && HARMLESS[asked] === url) this.#kept.set(asked, { to: url });
  }

  /** A router has shown `url` in the document that came from `document`. */
  routed(url, document) {
    if (this.#kept.has(document)) this.#kept.set(url, { standsFor: document });
    else this.#kept.delete(url);
  }

  signedIn(user) {
    if (user === this.user) return;
    this.user = user;
    this.#anonymous.clear();
    for (const [url, { isAnonymous }] of this.#kept) if (isAnonymous) this.#kept.delete(url);
  }

  /** The URL and title that must show offline, or `undefined` if nothing need. */
  expected(url) {
    if (this.setUp === 'vite' && this.hasWorker && BUILT[url]) {
      return { url: HARMLESS[url] ?? url, title: BUILT[url] };
    }
    const { title, to, standsFor, deploy } = this.#kept.get(url) ?? {};
    if (to) return this.expected(to);
    if (standsFor) return this.expected(standsFor) && { ...this.expected(standsFor), url };
    // A page that names a build's scripts lasts as long as that build.
    const canRun = this.setUp === 'init' || this.#whole.slice(-2).includes(deploy);
    return title && canRun ? { url, title } : undefined;
  }

  /** Whether a page may show offline. Each that may be a user's names that user in its title. */
  mayShow(title) {
    return !title.includes(' for ') || this.#anonymous.has(title);
  }

  /** Any other redirect may have been an action. */
  mayLead(asked, url) {
    return [undefined, asked, HARMLESS[asked]].includes(url);
  }
}
