/** A tab that waits for a lock asks this often whether its holder is running. */
const PING_MS = 1000;
/** Pings rather than seconds, so that the time for which the asker is frozen does not count. */
const MAX_SILENT_PINGS = 4;

/**
 * A Web Lock that no frozen or paused tab can keep: it is taken from a holder that does not answer.
 * That holder's task is told by `onLost` when it runs again.
 */
export async function withLock<T>(
  name: string,
  task: () => Promise<T>,
  onLost?: () => void,
): Promise<T> {
  const tabs = new BroadcastChannel(name);
  const impatience = new AbortController();
  let silentPings = 0;
  let running: Promise<T> | undefined;
  tabs.onmessage = ({ data }) => {
    if (data === 'held') silentPings = 0;
    else if (running) tabs.postMessage('held');
  };
  const pinging = setInterval(() => {
    if (++silentPings > MAX_SILENT_PINGS) impatience.abort();
    else tabs.postMessage('ping');
  }, PING_MS);
  const hold = async (): Promise<void> => {
    clearInterval(pinging);
    if (impatience.signal.aborted) tabs.postMessage('held');
    running = Promise.resolve().then(task);
    await running.catch(() => {});
  };
  try {
    await navigator.locks.request(name, { signal: impatience.signal }, hold).catch((error) => {
      if (running || !impatience.signal.aborted) throw error;
      return navigator.locks.request(name, { steal: true }, hold);
    });
  } catch (error) {
    if (!running) throw error;
    onLost?.();
  } finally {
    clearInterval(pinging);
    tabs.close();
  }
  return running as Promise<T>;
}

/** A lock that one tab has at a time, for as long as any of its tasks runs. */
export class TabLock {
  #tasks = 0;
  #held: Promise<() => void> | undefined;

  constructor(
    private readonly name: string,
    private readonly onLost: () => void,
  ) {}

  async run<T>(task: () => Promise<T>): Promise<T> {
    this.#tasks++;
    this.#held ??= new Promise((granted, refused) => {
      withLock(this.name, () => new Promise<void>(granted), this.onLost).catch(refused);
    });
    let release: (() => void) | undefined;
    try {
      release = await this.#held;
      return await task();
    } finally {
      if (--this.#tasks === 0) {
        this.#held = undefined;
        release?.();
      }
    }
  }
}
