import { pause, within } from '../../common/async/time.js';
import { setBounded } from '../../common/bounded.js';
import { isFirefox } from '../../common/engine.js';
import { isOwnUrl, withoutFragment } from '../../common/http/url.js';
import { shared } from '../../common/shared-session.js';
import { SelfRedirects } from '../../sw/intercept/self-redirects.js';
import { discard } from './body.js';
import { isLeftToBrowser, keepingAlive } from './downloads.js';
import type { Fallback, Fallbacks } from './fallbacks.js';
import type { Reports } from './reports.js';
import { askedFor, isGatewayError, isHtml } from './rules.js';
import type { Saver } from './saver.js';
import { Silence } from './silence.js';
import type { FindOwner, Users } from './users.js';

const MAX_PAGES = 200;
/** For how long an answer that has lost to a copy is still awaited. A new worker waits as long. */
const LATE_MS = 10_000;
/** Time enough for the browser to follow a redirect. */
const NEXT_HOP_MS = 1000;

/** A request, with what is worked out as it comes in. */
interface Visit {
  event: FetchEvent;
  url: string;
  pageId: string;
  isPage: boolean;
  isNavigation: boolean;
}

/** The server answers, from one request. A copy does only if the server cannot. */
export class PageStrategy {
  readonly #silence = new Silence();
  readonly #handedBack = new SelfRedirects<true>();
  /** The pages that were opened from a copy, and their workers. Their files come from copies too. */
  readonly #openedFromCopy = new Map<string, true>();
  /** By page, the URLs that have redirected on the way to it. */
  readonly #redirects = new Map<string, string[]>();
  readonly #saving = new Set<Promise<unknown>>();

  constructor(
    private readonly users: Users,
    private readonly saver: Saver,
    private readonly fallbacks: Fallbacks,
    private readonly reports: Reports,
  ) {}

  takes(event: FetchEvent): boolean {
    const { request } = event;
    return (
      !!askedFor(request, location.origin) &&
      request.url !== location.href &&
      !isLeftToBrowser(request, new URL(request.url)) &&
      !shared.offlineImageCacheSession?.forbids(request.url) &&
      !this.#leaveIfHandedBack(event)
    );
  }

  /** Settles when the responses that have come so far are kept, apart from any that goes on and on. */
  saved(): Promise<unknown> {
    return within(LATE_MS, Promise.all(this.#saving));
  }

  async answer(event: FetchEvent): Promise<Response> {
    const visit = visitOf(event);
    const { url, pageId, isPage } = visit;
    // Firefox and WebKit log this promise as unhandled when a request fails.
    event.handled?.catch(() => {});
    this.reports.noteSeen(pageId, url);
    if (!isPage && this.#openedFromCopy.has(pageId)) {
      const copy = await this.#use(await this.#find(visit), visit);
      if (copy) return copy;
    }

    const answered = fetch(event.request).catch(() => undefined);
    const owner = this.users.follow(pageId, event);
    const afterSilence = await this.#silence.outwait(pageId, url, answered, () =>
      this.#find(visit),
    );
    const inPlace = await this.#use(afterSilence, visit);
    if (inPlace) {
      event.waitUntil(this.#saveLate(visit, answered, owner).catch(() => {}));
      return inPlace;
    }

    const response = await answered;
    if (!response || isGatewayError(response)) {
      const copy = await this.#use(await this.#find(visit), visit);
      return copy ?? response ?? this.#fail(visit);
    }
    // A clone of a download would hold all of it in memory.
    const toSave = isPage && !isHtml(response.headers) ? headOf(response) : response.clone();
    const saving = this.#save(visit, toSave, owner).catch(() => {});
    this.#saving.add(saving);
    event.waitUntil(saving.then(() => this.#saving.delete(saving)));
    return visit.isNavigation ? keepingAlive(response, event) : response;
  }

  /** Never rejects, since broken storage must cost no more than the copy. */
  async #find({ event, url, pageId, isPage, isNavigation }: Visit): Promise<Fallback | undefined> {
    try {
      // The server may yet answer and sign somebody in, so the page itself must ask afresh.
      const user = await this.users.reader(isNavigation ? `before ${pageId}` : pageId, event);
      return await (isPage
        ? this.fallbacks.page(url, user, isNavigation)
        : this.fallbacks.file(url, user, event.request.mode));
    } catch {
      return undefined;
    }
  }

  async #use(fallback: Fallback | undefined, { event }: Visit): Promise<Response | undefined> {
    const response = await fallback?.use(event);
    const client = event.resultingClientId;
    if (response?.ok && client) setBounded(this.#openedFromCopy, client, true, MAX_PAGES);
    return response;
  }

  /** Gives the files that a page needs, if it was kept. */
  async #save(
    { event, url, pageId, isPage, isNavigation }: Visit,
    response: Response,
    findOwner: FindOwner,
  ): Promise<string[]> {
    // A worker cannot read where a navigation is redirected to, but the next one has the same id.
    const redirects = (isNavigation && pageId && this.#redirects.get(pageId)) || [];
    if (response.type === 'opaqueredirect') {
      if (isNavigation) setBounded(this.#redirects, pageId, [...redirects, url], MAX_PAGES);
      // A new worker takes over once this one is idle, and would not know where the next hop came from.
      event.waitUntil(pause(NEXT_HOP_MS));
      return [];
    }
    const owner = await findOwner(isPage ? 'page' : 'files');
    if (!owner) discard(response);
    else if (isPage) return this.saver.page(url, response, owner, { isNavigation, redirects });
    else await this.saver.file(url, response, owner);
    return [];
  }

  /** Or the visitors of a server that is always slow would never get a newer page. */
  async #saveLate(
    visit: Visit,
    answered: Promise<Response | undefined>,
    findOwner: FindOwner,
  ): Promise<void> {
    const response = await within(LATE_MS, answered);
    const needs = response ? await this.#save(visit, response, findOwner) : [];
    const owner = needs.length > 0 && (await findOwner('files'));
    if (!owner) return;
    await Promise.all(needs.map(async (url) => this.saver.file(url, await fetch(url), owner)));
  }

  /** It is the browser's now. In WebKit, the image cache's last listener would fetch it once more. */
  #leaveIfHandedBack(event: FetchEvent): boolean {
    const isHandedBack = !!this.#handedBack.take(pageIdOf(event), event.request);
    if (isHandedBack) event.stopImmediatePropagation();
    return isHandedBack;
  }

  /** Gives an error, or hands the request back so that the browser meets the failure by itself. */
  #fail({ event: { request }, url, pageId, isPage, isNavigation }: Visit): Response {
    // The worker's Content Security Policy may forbid what the page's allows.
    const mayBeForbidden = !isPage && !isOwnUrl(url);
    // Firefox repeats such a request anyway, and unregisters a worker that has failed three.
    const isCounted = isFirefox() && (isNavigation || request.destination.endsWith('worker'));
    return mayBeForbidden || isCounted
      ? this.#handedBack.send(pageId, request, true)
      : Response.error();
  }
}

function visitOf(event: FetchEvent): Visit {
  const { request } = event;
  return {
    event,
    url: withoutFragment(request.url),
    pageId: pageIdOf(event),
    isPage: askedFor(request, location.origin) === 'page',
    isNavigation: request.mode === 'navigate',
  };
}

function pageIdOf({ request, clientId, resultingClientId }: FetchEvent): string {
  return request.mode === 'navigate' ? resultingClientId : clientId;
}

/** A response without its body. One that cannot be made anew has none. */
function headOf(response: Response): Response {
  return response.status === 0 ? response : new Response(null, response);
}
