import type { Job } from '../../common/async/shared-work.js';
import type { Progress } from '../../common/messages/protocol.js';
import { URGENCY } from '../link/request.js';

/** For work that nobody waits for. */
export function backgroundJob(signal: AbortSignal): Job<Progress> {
  return { signal, urgency: () => URGENCY.low, onProgress() {} };
}
