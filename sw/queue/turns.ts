import { deferred } from '../../common/async/time.js';
import { setBounded } from '../../common/bounded.js';
import type { DownloadProgress, QueueStats } from '../../common/messages/protocol.js';
import { byUrgency, type QueuedDownload, type Standing, schedule } from './schedule.js';

/** A file of up to this size takes little longer than its round trip. */
export const SMALL_BYTES = 2 ** 18;
/** The first downloads from a host hold up the others for this long, to learn whether its files are large. */
const FIRST_ANSWER_MS = 100;
/** A download with no bytes for this long leaves the link to the next. */
const STALL_MS = 700;
/** How much the latest file counts in a host's usual size. */
const WEIGHT = 0.3;
const MAX_HOSTS = 100;

/** One request that wants a download. */
export interface QueuedRequest {
  rank(): Standing;
  start(turn: DownloadTurn): void;
}

/** One download's place in the queue. All who want that image share it. */
export interface DownloadTurn extends QueuedDownload {
  readonly host: string;
  readonly requests: Set<QueuedRequest>;
  /** Set while it runs. It aborts if the download is to give way. */
  running: AbortController | undefined;
  progress?: DownloadProgress;
  /** When it began, or last got bytes. */
  heardAt: number;
}

/** Follows the downloads that take turns, and starts and interrupts them as `schedule` says. */
export class Turns {
  readonly #byImage = new Map<string, DownloadTurn>();
  /** The size of each host's recent files. */
  readonly #usualBytes = new Map<string, number>();
  /** Not at once, so that requests which arrive together are ranked together. */
  readonly #update = deferred(() => this.#apply());
  #timer: ReturnType<typeof setTimeout> | undefined;

  stats(pageId: string): QueueStats {
    const own = [...this.#byImage.values()].filter(({ rank }) => rank.pageId === pageId);
    const active = own.filter(({ running }) => running).length;
    return { active, queued: own.length - active };
  }

  /** Gives the function that takes the request out again. */
  add(image: string, host: string, request: QueuedRequest): () => void {
    const idle = { running: undefined, heardAt: 0, needsLink: false, isResumable: false };
    const turn = this.#byImage.get(image) ?? {
      ...idle,
      host,
      requests: new Set(),
      rank: request.rank(),
    };
    this.#byImage.set(image, turn);
    turn.requests.add(request);
    if (turn.running) request.start(turn);
    this.#rerank(turn);
    return () => {
      if (!turn.requests.delete(request)) return;
      if (turn.requests.size === 0) this.#byImage.delete(image);
      this.#rerank(turn);
    };
  }

  rerankAll(): void {
    for (const turn of this.#byImage.values()) this.#rerank(turn);
  }

  noteProgress(turn: DownloadTurn, progress: DownloadProgress): void {
    const { total, isResumable = false } = progress;
    const isSizeNew = total !== undefined && turn.progress?.total === undefined;
    Object.assign(turn, { progress, isResumable, heardAt: performance.now() });
    if (isSizeNew) {
      const usual = this.#usualBytes.get(turn.host) || total;
      setBounded(this.#usualBytes, turn.host, usual + WEIGHT * (total - usual), MAX_HOSTS);
    }
    if (isSizeNew || turn.needsLink !== this.#needsLink(turn, turn.heardAt)) this.#update();
  }

  /** It goes by its most urgent request, and keeps the place of its first. */
  #rerank(turn: DownloadTurn): void {
    const ranks = [...turn.requests].map(({ rank }) => rank()).sort(byUrgency);
    if (ranks[0]) turn.rank = { ...ranks[0], place: Math.min(...ranks.map(({ place }) => place)) };
    this.#update();
  }

  #apply(): void {
    const [turns, now] = [[...this.#byImage.values()], performance.now()];
    for (const turn of turns) {
      // A server that is slow to answer has the link idle, whatever its files weigh.
      const isSlow = turn.running && now - turn.heardAt >= FIRST_ANSWER_MS;
      if (isSlow && !this.#usualBytes.has(turn.host))
        setBounded(this.#usualBytes, turn.host, 0, MAX_HOSTS);
      turn.needsLink = this.#needsLink(turn, now);
    }
    const { start, interrupt } = schedule(turns);
    for (const turn of interrupt) {
      turn.running?.abort();
      turn.running = undefined;
      this.#update();
    }
    for (const turn of start) {
      Object.assign(turn, { running: new AbortController(), heardAt: now });
      for (const request of turn.requests) request.start(turn);
    }
    // No event tells of a stall.
    clearTimeout(this.#timer);
    if (turns.some(({ running }) => !running))
      this.#timer = setTimeout(this.#update, FIRST_ANSWER_MS);
  }

  #needsLink({ host, running, progress, heardAt }: DownloadTurn, now: number): boolean {
    if (running && now - heardAt > STALL_MS) return false;
    if (!progress) return (this.#usualBytes.get(host) ?? Infinity) > SMALL_BYTES;
    return progress.loaded !== progress.total && (progress.total ?? progress.loaded) > SMALL_BYTES;
  }
}
