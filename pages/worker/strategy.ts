import { pause } from '../../common/async/time.js';
import { parseCacheControl } from '../../common/http/cache-control.js';
import { isOwnUrl, withoutFragment } from '../../common/http/url.js';
import { shared } from '../../common/shared-session.js';
import { discard } from './body.js';
import type { Build } from './build.js';
import { fileCopy, pageCopy } from './fallbacks.js';
import { isHandedBack, pageIdOf, passOn, send } from './network.js';
import { openPage } from './open-pages.js';
import { askedFor, takesNavigation } from './requests.js';
import { isGatewayError, isHtml } from './rules.js';
import type { PageSaver } from './saver.js';
import { isNobodySignedIn, signIns } from './users.js';

/** Time enough for the browser to follow a redirect. */
const NEXT_HOP_MS = 1000;

/** The server answers, from one request. A copy does only if the server cannot. */
export class PageStrategy {
  constructor(
    private readonly build: Build,
    private readonly saver: PageSaver,
    private readonly preloads: boolean,
  ) {}

  handle(event: FetchEvent): void {
    const { request } = event;
    const url = withoutFragment(request.url);
    if (isHandedBack(event) || url === location.href) return;
    const isNavigation = request.mode === 'navigate';
    const kind = isNavigation
      ? takesNavigation(request, this.saver.isSiteFile(url), navigator.onLine) && 'page'
      : askedFor(request, location.origin);
    if (kind && !shared.offlineImageCacheSession?.forbids(url))
      passOn(event, kind === 'page' ? this.#page(event, url) : this.#file(event, url));
    // The browser has sent the preload already, and would send a navigation that we left once more.
    else if (isNavigation && this.preloads && request.method === 'GET') passOn(event, send(event));
  }

  async #page(event: FetchEvent, url: string): Promise<Response> {
    const isNavigation = event.request.mode === 'navigate';
    const pageId = pageIdOf(event);
    const page = openPage(pageId);
    // Or the page's report would bring what the HTTP cache has, after a copy has answered.
    page.saves.set(url, Promise.resolve());
    const began = signIns.count;
    const sending = send(event);
    if (hasFailed(await unlessSilent(url, sending))) {
      const finding = this.build.kept().then((builds) => pageCopy(url, builds, isNavigation));
      return (await finding.catch(() => undefined)) ?? sending;
    }
    const response = await sending;
    // A worker cannot read where a navigation is redirected to, but the next one has the same id.
    if (isNavigation) page.hops.push(url);
    // A new worker takes over once this one is idle, and would not know where the next hop came from.
    if (response.type === 'opaqueredirect') event.waitUntil(pause(NEXT_HOP_MS));
    if (response.status === 0) return response;
    const request = {
      hops: isNavigation ? page.hops : [url],
      isNavigation,
      signIns: began,
      isNobodySignedIn: () => isNobodySignedIn(pageId, event),
    };
    // A clone of a download would hold all of it in memory.
    const toSave = isHtml(response.headers) ? response.clone() : new Response(null, response);
    const isKept = this.saver.page(request, toSave).catch(() => false);
    if (isNavigation) page.isKept = isKept;
    page.saves.set(url, isKept);
    event.waitUntil(isKept);
    return response;
  }

  async #file(event: FetchEvent, url: string): Promise<Response> {
    const page = openPage(event.clientId);
    const sending = send(event);
    const first = await unlessSilent(url, sending);
    const copy = await this.#fileInPlaceOf(first, event, url).catch(() => undefined);
    if (copy) return copy;
    const pageUrl = hasFailed(first) && isOwnUrl(url) && page.hops.at(-1);
    if (pageUrl)
      event.waitUntil(Promise.allSettled([page.isKept?.then(() => this.saver.cut(pageUrl))]));

    const response = await sending;
    // A web worker's files are kept as those of the page that starts it.
    if (event.resultingClientId) openPage(event.resultingClientId).isKept = page.isKept;
    if (!page.isKept) return response;
    const toSave = response.clone();
    const saving = page.isKept
      .then((isKept) => (isKept ? this.saver.file(url, toSave) : discard(toSave)))
      .catch(() => {});
    page.saves.set(url, saving);
    event.waitUntil(saving);
    return response;
  }

  /** A hashed file's copy also answers once a deploy has dropped it, for the tabs that are open. */
  async #fileInPlaceOf(
    first: Response | undefined,
    { request }: FetchEvent,
    url: string,
  ): Promise<Response | undefined> {
    // A host for single-page apps gives its HTML for a file that it lacks.
    const isDropped = first && ([404, 410].includes(first.status) || isHtml(first.headers));
    if (!hasFailed(first) && !isDropped) return undefined;
    const copy = await fileCopy(url, request, await this.build.kept());
    const isImmutable = copy && parseCacheControl(copy.headers).has('immutable');
    return hasFailed(first) || this.build.isHashed(url) || isImmutable ? copy : undefined;
  }
}

/** Gives `undefined` if the host is silent. */
function unlessSilent(url: string, sending: Promise<Response>): Promise<Response | undefined> {
  return shared.offlineImageCacheSession?.silence.unlessSilent(url, sending) ?? sending;
}

function hasFailed(response: Response | undefined): boolean {
  return !response || response.type === 'error' || isGatewayError(response);
}
