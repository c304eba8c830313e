// Browsers resize on the thread that asks, so large images are resized in Web Workers.
import { Queue } from '../../common/async/queue.js';
import type { ShrinkTask, Shrunk } from '../../common/image/shrink.js';
import { isTrusted, type WorkerChoice } from '../link/registration.js';
import { script } from './script.js';

interface TrustedTypes {
  createPolicy<Rules>(name: string, rules: Rules): Rules;
}

/** A thread holds on to the memory of its largest decode, so it does not stay long. */
const IDLE_MS = 2000;
const MAX_THREADS = 4;
const IN_TURN = { signal: new AbortController().signal, urgency: () => 0 };

const turns = new Queue(Math.min(MAX_THREADS, globalThis.navigator?.hardwareConcurrency ?? 1));
/** Each thread that has no task, with the timer that will end it. */
const idleThreads = new Map<Worker, ReturnType<typeof setTimeout>>();
let scriptUrl: string | undefined;
let canUseThreads = true;

/** It takes the bytes. It gives `undefined` if there can be no thread, or if the task fails on it. */
export function shrinkOnThread(
  task: ShrinkTask,
  { serviceWorker }: WorkerChoice,
): Promise<Shrunk | null | undefined> {
  return turns.run(IN_TURN, async () => {
    // On a page that enforces Trusted Types, even trying would be reported.
    if (!canUseThreads || isTrusted(serviceWorker)) return undefined;
    let thread: Worker | undefined;
    try {
      const { data } = await new Promise<MessageEvent<{ result?: Shrunk | null }>>(
        (onmessage, onerror) => {
          thread = Object.assign(takeIdleThread() ?? startThread(), { onmessage, onerror });
          thread.postMessage(task, [task.bytes]);
        },
      );
      if (thread) keepForReuse(thread);
      return data.result;
    } catch {
      // A Content Security Policy forbids it.
      canUseThreads = false;
      thread?.terminate();
      return undefined;
    }
  });
}

function startThread(): Worker {
  scriptUrl ??= trusted(URL.createObjectURL(new Blob([script], { type: 'text/javascript' })));
  return new Worker(scriptUrl);
}

function trusted(url: string): string {
  const { trustedTypes } = globalThis as { trustedTypes?: TrustedTypes };
  const rules = { createScriptURL: (_: string) => url };
  return (trustedTypes?.createPolicy('offline-image-cache', rules) ?? rules).createScriptURL(url);
}

function takeIdleThread(): Worker | undefined {
  const [thread] = idleThreads.keys();
  if (!thread) return undefined;
  clearTimeout(idleThreads.get(thread));
  idleThreads.delete(thread);
  return thread;
}

function keepForReuse(thread: Worker): void {
  const timer = setTimeout(() => {
    idleThreads.delete(thread);
    thread.terminate();
  }, IDLE_MS);
  idleThreads.set(thread, timer);
}
