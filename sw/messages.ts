import { type Strategy, StrategyHandler } from 'workbox-strategies';
import { packError } from '../common/errors.js';
import {
  type Call,
  isEnvelope,
  PROTOCOL_VERSION,
  type Report,
  versionMismatch,
} from '../common/messages.js';
import { progressOf } from '../common/transfer.js';
import { checkCall } from './call-rules.js';
import type { Handlers } from './calls.js';
import { buffersOf, post } from './pages.js';
import type { Parts } from './trip.js';

declare const self: ServiceWorkerGlobalScope;

/** The door for clients. */
export function listenForCalls(
  { config, pages }: Parts,
  strategy: Strategy,
  handlers: Handlers,
): void {
  const running = new Map<string, AbortController>();

  async function answer(call: Call, event: ExtendableMessageEvent): Promise<void> {
    const { id } = call;
    const { version } = event.data;
    const [port] = event.ports;
    const { news } = pages;
    const tell = (report: Report): void => pages.tell((event.source as Client).id, report);
    const cancel = new AbortController();
    const behind: Promise<unknown>[] = [];
    let latest: Report[] = [];
    running.set(id, cancel);
    try {
      if (version !== PROTOCOL_VERSION) throw versionMismatch(version, PROTOCOL_VERSION);
      checkCall(call);
      const result = await handlers[call.op](call.args as never, {
        event,
        running,
        tell,
        signal: cancel.signal,
        waitUntil: (work) => behind.push(work),
        onProgress: (transfer) => {
          const progress = progressOf(transfer);
          if (!progress) return;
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
    running.delete(id);
    while (behind.length) await Promise.allSettled(behind.splice(0));
    await pages.posted;
  }

  self.addEventListener('message', (event) => {
    const { data, source } = event;
    if (!isEnvelope<Call>(data, config.name) || !source || !('id' in source)) return;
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
