import { type Strategy, StrategyHandler } from 'workbox-strategies';
import { packError } from '../../common/errors.js';
import {
  type Call,
  type Envelope,
  isEnvelope,
  type Op,
  type Report,
} from '../../common/messages/protocol.js';
import { isFrozen, VERSION, versionMismatch } from '../../common/messages/versions.js';
import type { Core } from '../pipeline/core.js';
import { checkArguments } from './frozen.js';
import type { CallingPage } from './get.js';
import { type HandlerOptions, type Handlers, handlersFor } from './handlers.js';

declare const self: ServiceWorkerGlobalScope;

export interface ListenOptions extends HandlerOptions {
  name: string;
  /** Its plugins see the downloads. */
  strategy: Strategy;
}

/** The way in for clients. */
export function listenForCalls(options: ListenOptions, core: Core): void {
  const { pages } = core;
  const running = new Map<string, AbortController>();
  const handlers = handlersFor(options, core, running);

  async function answer(
    call: Call,
    event: ExtendableMessageEvent,
    pageId: string,
    ready: unknown,
  ): Promise<void> {
    const { id } = call;
    const { release, lastChangeId }: Envelope<Call> = event.data;
    const [port] = event.ports;
    const cancel = new AbortController();
    const behind: Promise<unknown>[] = [];
    let lastProgress: Report[] = [];
    const page: CallingPage = {
      pageId,
      event,
      isSameVersion: release === VERSION,
      signal: cancel.signal,
      tell: (report) => pages.tell(pageId, report),
      waitUntil: (work) => behind.push(work),
      fetch: (request) => fetchThroughPlugins(options.strategy, event, request),
      onProgress: (progress) => {
        lastProgress = [{ id, progress }];
        pages.tell(pageId, { id, progress }, (call as Call<'get'>).args.priority);
      },
    };

    running.set(id, cancel);
    try {
      await ready;
      const result = await dispatch(handlers, call, page);
      // A port overtakes the progress too, so it repeats the last.
      const byPort =
        port && pages.tellByPort(port, lastChangeId, [...lastProgress, { id, result }]);
      if (!byPort) page.tell({ id, result });
    } catch (error) {
      if (!cancel.signal.aborted) page.tell({ id, error: packError(error) });
    }
    while (behind.length > 0) await Promise.allSettled(behind.splice(0));
    // Only now, or the page could be told that the call is lost before its bytes arrive.
    running.delete(id);
    await pages.posted;
  }

  self.addEventListener('message', (event) => {
    const { data, source } = event;
    if (!isEnvelope<Call>(data, options.name) || !(source instanceof Client)) return;
    core.tasks.heard(source.id);
    const calls = callsIn(data);
    // What this page has saved while it had no worker comes before all that it says now.
    const mayHaveSaved = calls.some(({ op }) => op === 'hello' || op === 'setPartition');
    const ready = mayHaveSaved ? core.pending.applyAgain() : core.pending.applied();
    event.waitUntil(Promise.all(calls.map((call) => answer(call, event, source.id, ready))));
  });
}

function callsIn({ items }: Envelope<Call>): Call[] {
  const calls = Array.isArray(items) ? items.filter((call) => typeof call?.id === 'string') : [];
  if (calls.length !== items?.length) {
    console.error(
      'offline-image-cache: ignored a malformed message; items must be calls with an id.',
    );
  }
  return calls;
}

function dispatch<O extends Op>(handlers: Handlers, call: Call<O>, page: CallingPage): unknown {
  if (isFrozen(call.op)) checkArguments(call.op, call.args);
  else if (!page.isSameVersion) throw versionMismatch();
  return handlers[call.op](call.args, page);
}

function fetchThroughPlugins(
  strategy: Strategy,
  event: ExtendableEvent,
  request: Request,
): Promise<Response> {
  const handler = new StrategyHandler(strategy, { event, request, url: new URL(request.url) });
  return handler.fetch(request).finally(() => handler.destroy());
}
