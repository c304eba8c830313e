import type { Job } from '../common/async/shared-work.js';
import type { Limits, Progress, TierStats } from '../common/messages/protocol.js';
import type { ClientEventMap, TypedEventTarget } from './events.js';
import type { Snapshot } from './link/connection.js';
import type { LoadRequest } from './load-request.js';
import type { ClientConfig } from './options.js';
import type { Page } from './page/page.js';

export interface MemoryStats extends TierStats {
  /** Pixels that a handle is out for. They are not in `bytes`, since they cannot be dropped. */
  liveBytes: number;
  liveEntries: number;
}

export interface MemoryTier {
  readonly memory: { trim(): void; setLimits(limits: Limits): void; stats(): MemoryStats };
  statusOf(request: LoadRequest): { pending: boolean; decoded: boolean; live: boolean };
}

/** A client, as its parts see it. */
export interface ClientContext extends TypedEventTarget<ClientEventMap> {
  readonly page: Page;
  readonly config: ClientConfig;
  readonly closed: AbortSignal;
  /** Set once something has been loaded into it. */
  loader: MemoryTier | undefined;
  /** Fires `error` unless the signal has aborted, and gives what to throw. */
  failure(thrown: unknown, signal?: AbortSignal): unknown;
}

/** A call that loads an image. */
export interface LoadCall extends Job<Progress> {
  client: ClientContext;
  request: LoadRequest;
  calledAt: Snapshot;
}
