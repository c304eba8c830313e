import { Strategy, type StrategyHandler } from 'workbox-strategies';
import {
  asImageCacheError,
  type ImageCacheError,
  isTransient,
  packError,
} from '../common/errors.js';
import { corsError } from '../common/http.js';
import { FLUSH_ACCEPT } from '../common/messages.js';
import type { Transfer } from '../common/transfer.js';
import { headersFor, lastingHeaders } from './entries.js';
import type { Outcome } from './network/download.js';
import { type Answer, serve } from './pipeline.js';
import { createRelay, type Relay } from './relay.js';
import { type Ask, type Parts, planTrip } from './trip.js';

const CACHE_MODES: Partial<Record<RequestCache, Ask['cache']>> = {
  // Browsers set these on a reload of the page, which should still show its images offline.
  'no-cache': 'revalidate',
  reload: 'revalidate',
  'no-store': 'revalidate',
  'only-if-cached': 'only-if-cached',
};

/** The door for `<img>`, CSS and `fetch()`. */
export class ImageStrategy extends Strategy {
  readonly #parts: Parts;

  constructor(parts: Parts) {
    super({ plugins: parts.config.plugins });
    this.#parts = parts;
  }

  protected override async _handle(request: Request, handler: StrategyHandler): Promise<Response> {
    if (request.headers.get('accept') === FLUSH_ACCEPT) return new Response(null, { status: 204 });
    if (!wantsWholeImage(request)) return handler.fetch(request);
    // Firefox and WebKit log this promise as unhandled when an image fails, as many do offline.
    (handler.event as FetchEvent).handled?.catch(() => {});
    return new Promise((respond, reject) => {
      void handler.waitUntil(this.#serve(request, handler, respond).catch(reject));
    });
  }

  async #serve(
    request: Request,
    handler: StrategyHandler,
    respond: (response: Response) => void,
  ): Promise<void> {
    const { config, pages } = this.#parts;
    const { url, destination } = request;
    // Other events than `fetch` have no page, and what is told to none would go to all.
    const pageId = (handler.event as FetchEvent).clientId ?? '';
    const left = new AbortController();
    let relay: Relay | undefined;
    const stream = (transfer: Transfer, rest?: Response): void => {
      relay ??= createRelay(transfer, request, () => left.abort());
      relay.send(transfer, rest);
      respond(relay.response);
    };

    let failure: ImageCacheError | undefined;
    let response: Response | undefined;
    try {
      const trip = await planTrip(this.#parts, {
        request,
        want: 'bytes',
        cache: CACHE_MODES[request.cache] ?? 'default',
        keep: 'original',
        download: true,
        timeoutMs: Infinity,
        signal: left.signal,
        onStream: stream,
        onProgress: (progress) => pages.tell({ url, progress }, pageId),
        send: (outgoing) => handler.fetch(outgoing),
        waitUntil: (work) => handler.waitUntil(work),
      });
      const answer = (await serve(trip)) as Answer;
      const outcome = 'outcome' in answer ? answer.outcome : undefined;
      const unusable = outcome?.kind === 'unusable' ? outcome : undefined;
      if (unusable && unusable.error.code !== 'too-large') failure = unusable.error;
      if (unusable?.transfer) stream(unusable.transfer, unusable.response);
      else if (!relay) response = responseFor(answer, request);
    } catch (error) {
      if (left.signal.aborted) return;
      failure = asImageCacheError(error, url);
      relay?.fail(failure);
    }

    if (failure) pages.tell({ url, error: packError(failure) }, pageId);
    if (!relay) {
      const nothing = failure && destination === 'image' && (!response || isTransient(failure));
      response = (nothing && (await config.fallback?.(request))) || response;
      if (!response) throw failure ?? corsError(url);
      respond(response);
    }
    await pages.posted;
  }
}

/** An app that asks for a part, sends its own validators or forbids storing knows what it wants. */
function wantsWholeImage({
  method,
  mode,
  headers,
  redirect,
  cache,
  destination,
}: Request): boolean {
  if (method !== 'GET' || mode === 'navigate' || redirect !== 'follow') return false;
  if (destination === 'image') return true;
  return cache !== 'no-store' && ![...headers.keys()].some((name) => /^(range$|if-)/.test(name));
}

function responseFor(answer: Answer, request: Request): Response {
  if ('entry' in answer) {
    const { entry, body } = answer;
    if (body instanceof Response) return body;
    const headers = headersFor(request, entry.headers, entry.length);
    return new Response(streamOf(body as ArrayBuffer), { headers });
  }
  const { outcome } = answer;
  if ('response' in outcome) return outcome.response;
  // `serve` has turned any other outcome into a hit.
  const { bytes, head } = outcome as Outcome & { kind: 'image' };
  return new Response(streamOf(bytes), {
    headers: headersFor(request, lastingHeaders(head.headers)),
  });
}

/** Chromium pipes a stream to the page, but first makes a Blob of a buffer, in another process. */
function streamOf(bytes: ArrayBuffer): ReadableStream<Uint8Array> {
  return new ReadableStream({
    start(controller) {
      controller.enqueue(new Uint8Array(bytes));
      controller.close();
    },
  });
}
