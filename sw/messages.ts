import type { RouteMatchCallback } from 'workbox-core';
import { type Strategy, StrategyHandler } from 'workbox-strategies';
import { ImageCacheError, packError } from '../common/errors.js';
import {
  type Call,
  isEnvelope,
  PROTOCOL_VERSION,
  type Report,
  versionMismatch,
} from '../common/messages.js';
import { checkArguments } from './call-rules.js';
import { handlersFor } from './calls.js';
import { buffersOf, post } from './pages.js';
import type { Parts } from './trip.js';

declare const self: ServiceWorkerGlobalScope;

/** The door for clients. */
export function listenForCalls(parts: Parts, strategy: Strategy, match: RouteMatchCallback): void {
  const { config, pages } = parts;
  const handlers = handlersFor(parts, match);
  const running = new Map<string, AbortController>();

  async function answer(call: Call, event: ExtendableMessageEvent): Promise<void> {
    const { id } = call;
    const { version } = event.data;
    const [port] = event.ports;
    const { news } = pages;
    const tell = (report: Report): void => pages.tell(report, (event.source as Client).id);
    const cancel = new AbortController();
    const behind: Promise<unknown>[] = [];
    let latest: Report[] = [];
    running.set(id, cancel);
    try {
      if (version !== PROTOCOL_VERSION) throw versionMismatch(version, PROTOCOL_VERSION);
      if (!Object.hasOwn(handlers, call.op)) {
        throw new ImageCacheError(
          'invalid',
          `The worker has no call "${call.op}". Update the worker.`,
        );
      }
      checkArguments(call);
      const result = await handlers[call.op]?.(call.args as never, {
        event,
        running,
        tell,
        signal: cancel.signal,
        waitUntil: (work) => behind.push(work),
        onProgress: (progress) => {
          latest = [{ id, progress }];
          tell({ id, progress });
        },
        send: (request) => {
          const handler = new StrategyHandler(strategy, {
            event,
            request,
            url: new URL(request.url),
          });
          return handler.fetch(request).finally(() => handler.destroy());
        },
      });
      // Chromium moves bytes through a port, but copies any other message by way of another
      // process. A port overtakes those, so it repeats the last progress, and is no use after news.
      if (port && buffersOf({ result }).length && news === pages.news) {
        post(port, config.name, [...latest, { id, result }]);
      } else tell({ id, result });
    } catch (error) {
      if (!cancel.signal.aborted) tell({ id, error: packError(error) });
    }
    while (behind.length) await Promise.allSettled(behind.splice(0));
    // Only now, or word that the call is lost could reach the page before its bytes.
    running.delete(id);
    await pages.posted;
  }

  self.addEventListener('message', (event) => {
    const { data, source } = event;
    if (!isEnvelope<Call>(data, config.name) || !(source instanceof Client)) return;
    const calls = Array.isArray(data.items)
      ? data.items.filter((call) => typeof call?.id === 'string')
      : [];
    if (calls.length !== data.items?.length) {
      console.error(
        'offline-image-cache: ignored a malformed message; items must be calls with an id.',
      );
    }
    event.waitUntil(Promise.all(calls.map((call) => answer(call, event))));
  });
}
