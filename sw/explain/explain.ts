import { asImageCacheError, isTransient } from '../../common/errors.js';
import type { Answer } from '../pipeline/answer.js';
import { notStored } from '../pipeline/cache-policy.js';
import { hint } from '../pipeline/console.js';
import type { Core, Feature, Serve } from '../pipeline/core.js';
import type { CacheRequest, Caller } from '../pipeline/request.js';
import { type Refusal, Refusals } from './refusals.js';

const MESSAGES = {
  'no-store':
    'The server forbids storing it. Change its Cache-Control or Vary, or set storeNoStore.',
  private:
    'Its server says that it is for one user, and this page has named none. Call setPartition as each page starts.',
  opaque:
    "Its host has no CORS, or has not been found to, so offline only the browser's own cache may have it. For a lasting copy, prefetch it, or name a host that has CORS in corsOrigins.",
};

/** Remembers why images were not stored, and with `debug` logs what came of each. */
export class Explain implements Feature {
  readonly #refusals: Refusals;

  constructor(
    private readonly options: { debug: boolean },
    private readonly core: Core,
  ) {
    this.#refusals = core.store.remember('refusals', new Refusals());
    core.changes.listeners.add(({ reason, partition }) => {
      if (reason !== 'clear') return;
      this.#refusals.clear(partition);
      if (this.#refusals.changed) void core.store.writeBehind();
    });
  }

  readonly refusalOf = ({ key }: CacheRequest): Refusal | undefined => this.#refusals.get(key.slot);

  async serve(request: CacheRequest, caller: Caller, next: Serve): ReturnType<Serve> {
    if (request.fetch.cache === 'only-if-cached' && request.fetch.from !== 'page') {
      return next(request, caller);
    }
    try {
      const answer = await next(request, caller);
      if (answer?.saved) {
        caller.waitUntil(
          refusalIn(request, answer).then((refusal) =>
            this.#note(request, caller, answer.via, refusal),
          ),
        );
      } else if (answer) this.#note(request, caller, answer.via, undefined);
      return answer;
    } catch (error) {
      if (!caller.signal.aborted) this.#note(request, caller, 'failed', refusalFor(error));
      throw error;
    }
  }

  #note(request: CacheRequest, caller: Caller, who: string, refusal: Refusal | undefined): void {
    const { key, owner, fetch } = request;
    if (refusal?.reason === 'private' && owner.kind === 'nobody') {
      hint('private', `${fetch.asked.url} is not stored. ${refusal.message}`);
    }
    // `clear` has promised that nothing of this user is left.
    if (!refusal) this.#refusals.delete(key.slot);
    else if (this.core.isCurrent(request)) this.#refusals.add(key.slot, owner.partition, refusal);
    if (this.#refusals.changed) caller.waitUntil(this.core.store.writeBehind());
    if (!this.options.debug) return;
    const outcome = refusal ? `not stored (${refusal.reason}). ${refusal.message}` : 'stored';
    // A percent sign in the URL must not be taken for a format specifier.
    console.log('%s', `offline-image-cache: ${fetch.asked.url} ${who}, ${outcome}`);
  }
}

async function refusalIn(request: CacheRequest, answer: Answer): Promise<Refusal | undefined> {
  if (answer.kind === 'network' && answer.outcome.kind === 'unusable') {
    return refusalFor(answer.outcome.error);
  }
  const { entry, error } = (await answer.saved) ?? {};
  if (entry) return undefined;
  const reason = answer.noStore ? 'no-store' : answer.kind === 'network' && answer.unstored;
  if (reason) return { reason, message: MESSAGES[reason] };
  const refusal = refusalFor(error ?? notStored(request));
  return refusal.reason === 'not-cached' ? { ...refusal, isTransient: true } : refusal;
}

function refusalFor(thrown: unknown): Refusal {
  const error = asImageCacheError(thrown);
  if (!isTransient(error)) return { reason: error.code, message: error.message };
  const message = `No copy is stored for this user, and the last download failed. ${error.message}`;
  return { reason: error.code, message, isTransient: true };
}
