export interface Subscriber<Progress> {
  signal?: AbortSignal;
  /** Higher is more urgent. A function, because it may be that of other shared work. */
  urgency?: () => number;
  onProgress?: (progress: Progress) => void;
}

/** What the work sees: all of its subscribers as one. It is aborted when the last one leaves. */
export type Job<Progress> = Required<Subscriber<Progress>>;

/** For results that must be closed: each subscriber gets a share, then the original is released. */
export interface Ownership<Result> {
  share(result: Result): Result;
  release(result: Result): void;
}

interface Member<Result, Progress> extends Subscriber<Progress> {
  resolve(result: Result): void;
  reject(reason: unknown): void;
}

interface Running<Result, Progress, Who = unknown> {
  readonly starter?: Who;
  members: Set<Member<Result, Progress>>;
  controller: AbortController;
  latest?: Progress;
}

/** Runs work once per key, for however many subscribers want it while it lasts. */
export class SharedWork<Result, Progress, Who = never> {
  /** Work that is deleted from here goes on for its subscribers, but the next one starts afresh. */
  readonly running = new Map<string, Running<Result, Progress, Who>>();

  constructor(private readonly ownership?: Ownership<Result>) {}

  async join(
    key: string,
    subscriber: Subscriber<Progress>,
    work: (job: Job<Progress>) => Promise<Result>,
    who?: Who,
  ): Promise<Result> {
    const { signal } = subscriber;
    signal?.throwIfAborted();
    const existing = this.running.get(key);
    const running = existing ?? {
      starter: who,
      members: new Set(),
      controller: new AbortController(),
    };
    let leave = (): void => {};
    try {
      return await new Promise<Result>((resolve, reject) => {
        const member = { ...subscriber, resolve, reject };
        leave = () => {
          if (!running.members.delete(member)) return;
          reject(signal?.reason);
          if (running.members.size > 0) return;
          this.#forget(key, running);
          running.controller.abort(signal?.reason);
        };
        signal?.addEventListener('abort', leave);
        running.members.add(member);
        if (!existing) void this.#run(key, running, work);
        else if (existing.latest) subscriber.onProgress?.(existing.latest);
      });
    } finally {
      signal?.removeEventListener('abort', leave);
    }
  }

  async #run(
    key: string,
    running: Running<Result, Progress, Who>,
    work: (job: Job<Progress>) => Promise<Result>,
  ): Promise<void> {
    const { members, controller } = running;
    this.running.set(key, running);
    try {
      const result = await work({
        signal: controller.signal,
        urgency: () => Math.max(...[...members].map((member) => member.urgency?.() ?? 0)),
        onProgress: (progress) => {
          running.latest = progress;
          for (const member of [...members]) member.onProgress?.(progress);
        },
      });
      for (const member of members) member.resolve(this.ownership?.share(result) ?? result);
      this.ownership?.release(result);
    } catch (error) {
      for (const member of members) member.reject(error);
    }
    members.clear();
    this.#forget(key, running);
  }

  #forget(key: string, running: Running<Result, Progress>): void {
    if (this.running.get(key) === running) this.running.delete(key);
  }
}
