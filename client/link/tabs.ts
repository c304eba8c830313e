import type { Change } from '../../common/changes/change.js';
import { savePending } from '../../common/changes/pending.js';
import { ImageCacheError, isQuotaError } from '../../common/errors.js';
import { changeIn, type Notice, noticeOf } from '../../common/messages/versions.js';
import { storageName } from '../../common/scope.js';

interface TabMessage extends Notice {
  scope: string | undefined;
  /** Its place among the saved changes. */
  place: number | undefined;
}

/** While a page has no worker to make a change and to tell of it, the tabs save it and tell each other. */
export class Tabs {
  /** Open only for that long, since a message throws a page out of the back/forward cache. */
  #channel: BroadcastChannel | undefined;
  /** The place of the latest sign-in that this page has made or heard of. */
  #lastSignIn = 0;

  constructor(
    private readonly name: string,
    private readonly findScope: () => Promise<string | undefined>,
    private readonly onChange: (change: Change) => void,
  ) {}

  listen(): void {
    if (this.#channel || !globalThis.document) return;
    this.#channel = new BroadcastChannel(storageName(this.name));
    this.#channel.onmessage = async ({ data }: MessageEvent<TabMessage>) => {
      const [change, own] = [changeIn(data), await this.findScope()];
      const isOtherApps = own && data.scope && own !== data.scope;
      if (change && !isOtherApps && this.#isLatest(change, data.place)) this.onChange(change);
    };
  }

  stopListening(): void {
    this.#channel?.close();
    this.#channel = undefined;
  }

  /** With `saves`, the next worker makes the change before it serves anything. */
  async tell(change: Change, saves: boolean): Promise<void> {
    if (!globalThis.document) return;
    const scope = await this.findScope();
    let place: number | undefined;
    try {
      const folder = new URL('.', document.baseURI).href;
      if (saves) place = await savePending(this.name, { change, scope, folder });
    } catch (cause) {
      // Any other failure is that of a browser which lets this site store nothing.
      const message = "The change cannot be saved, as the browser's storage quota is full.";
      if (isQuotaError(cause)) throw new ImageCacheError('quota', message, { cause });
    } finally {
      this.#isLatest(change, place);
      const channel = this.#channel ?? new BroadcastChannel(storageName(this.name));
      channel.postMessage({ ...noticeOf(change), scope, place } satisfies TabMessage);
      if (channel !== this.#channel) channel.close();
    }
  }

  /** Two tabs may sign in at once, and then all must follow the one that the worker will. */
  #isLatest({ reason }: Change, place = this.#lastSignIn): boolean {
    if (reason !== 'partition') return true;
    this.#lastSignIn = Math.max(place, this.#lastSignIn);
    return place === this.#lastSignIn;
  }
}
