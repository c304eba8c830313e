import { setBounded } from '../common/bounded.js';
import type { DownloadProgress, Progress } from '../common/messages/protocol.js';

const MAX_REMEMBERED_URLS = 500;

/** An app's callback must not be able to break a load. */
export function callSafely<T>(callback: ((value: T) => void) | undefined, value: T): void {
  try {
    callback?.(value);
  } catch (error) {
    reportError(error);
  }
}

/** Passes on progress that never falls, although a retry starts over, and that ends once. */
export function steadily(report: (progress: Progress) => void): (progress: Progress) => void {
  let highest = -1;
  let hasEnded = false;
  return ({ loaded, total }) => {
    if (hasEnded) return;
    hasEnded = loaded === total;
    if (!hasEnded && loaded <= highest) return;
    highest = Math.max(loaded, highest);
    report({ loaded: highest, total: hasEnded ? highest : total });
  };
}

interface UrlProgress {
  report(progress: Progress): void;
  /** The download that brought it to its end. A report about any other begins anew. */
  endedBy?: string;
}

/** The same for a whole page, where several calls and `<img>`s may report one download. */
export function steadilyByUrl(
  report: (url: string, progress: Progress) => void,
): (url: string, progress: DownloadProgress) => void {
  const recent = new Map<string, UrlProgress>();
  return (url, progress) => {
    let state = recent.get(url);
    const isNewDownload = state?.endedBy !== undefined && state.endedBy !== progress.download;
    if (!state || isNewDownload) state = { report: steadily((steady) => report(url, steady)) };
    setBounded(recent, url, state, MAX_REMEMBERED_URLS);

    if (progress.loaded === progress.total) state.endedBy = progress.download;
    state.report(progress);
  };
}
