import { downloadInTurn, imageKey } from '../../common/async/download-queue.js';
import { Queue } from '../../common/async/queue.js';
import type { Job } from '../../common/async/shared-work.js';
import { notCached } from '../../common/errors.js';
import { randomId } from '../../common/id.js';
import type {
  GetArgs,
  GetResult,
  Progress,
  QueueStats,
  Ticket,
} from '../../common/messages/protocol.js';
import type { Connection } from '../link/connection.js';
import { type FetchRequest, URGENCY } from '../link/request.js';
import { LookUps } from './look-ups.js';

/** Makes one `get` call for a request. */
export type Get = (
  how: Pick<GetArgs, 'download' | 'ticket'>,
  onProgress?: (progress: Progress) => void,
) => Promise<GetResult | undefined>;

/**
 * Gives what is stored at once, and has downloads take turns. Loads wait here, where their urgency
 * can still change. Prefetches wait in the worker, which starts the next without asking the page.
 */
export class Scheduler {
  readonly #ticket: Ticket;
  readonly #queue: Queue;
  readonly #lookUps: LookUps;
  #lastPlace = 0;

  constructor(
    private readonly connection: Connection,
    concurrency: number,
  ) {
    this.#ticket = { clientId: randomId(), concurrency };
    this.#queue = new Queue(concurrency);
    this.#lookUps = new LookUps(() => this.#queue.stats().active < concurrency);
  }

  async run(request: FetchRequest, job: Job<Progress>, get: Get): Promise<GetResult> {
    if (request.want === 'stored' && job.urgency() === URGENCY.low) {
      const ticket = { ...this.#ticket, place: ++this.#lastPlace };
      while (this.connection.mode === 'worker') {
        const result = await get({ download: true, ticket });
        if (result) return result;
      }
    }

    const stored = await this.#lookUps.inOrder(job.urgency(), get({ download: false }));
    if (stored) return stored;
    const turn = { ...job, group: imageKey(request) };
    const downloaded = await downloadInTurn(this.#queue, turn, (onProgress) =>
      get({ download: true, ticket: this.#ticket }, onProgress),
    );
    if (!downloaded) throw notCached(request.url);
    return downloaded;
  }

  async stats(): Promise<QueueStats> {
    const here = this.#queue.stats();
    if (this.connection.mode !== 'worker') return here;
    const { active, queued } = await this.connection.call('queueStats', this.#ticket);
    return { active, queued: queued + here.queued };
  }
}
