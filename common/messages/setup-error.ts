// When a worker's script throws, a browser tells the page only that the script failed. These two
// functions carry the reason across, so that the page's error can name the option that is wrong.

const CHANNEL = 'offline-image-cache-setup';

/** For the worker, just before it throws. */
export function announceSetupError(error: unknown): void {
  const channel = new BroadcastChannel(CHANNEL);
  channel.postMessage(error instanceof Error ? error.message : String(error));
  channel.close();
}

/** For the page. Gives the first error that a worker announces before `signal` aborts. */
export function nextSetupError(signal: AbortSignal): Promise<string> {
  return new Promise((resolve) => {
    const channel = new BroadcastChannel(CHANNEL);
    channel.onmessage = ({ data }) => resolve(String(data));
    signal.addEventListener('abort', () => channel.close());
  });
}
