import type { Change } from '../../common/changes/change.js';
import { randomId } from '../../common/id.js';
import { changeIn, type Notice, noticeOf } from '../../common/messages/versions.js';
import type { ChangeMessage } from './journal.js';

export function messageFor(change: Change): ChangeMessage {
  return { change, id: randomId(), at: Date.now() };
}

/** While a page has no worker to tell it of changes, the other tabs do. */
export class Tabs {
  readonly #name: string;
  /** Open only for that long, since a message throws a page out of the back/forward cache. */
  #channel: BroadcastChannel | undefined;

  constructor(
    name: string,
    private readonly onMessage: (message: ChangeMessage) => void,
  ) {
    this.#name = `offline-image-cache:${name}`;
  }

  listen(): void {
    if (this.#channel || !globalThis.document) return;
    this.#channel = new BroadcastChannel(this.#name);
    this.#channel.onmessage = ({ data }: MessageEvent<Notice & Omit<ChangeMessage, 'change'>>) => {
      const change = changeIn(data);
      if (change) this.onMessage({ change, id: data.id, at: data.at });
    };
  }

  stopListening(): void {
    this.#channel?.close();
    this.#channel = undefined;
  }

  tell({ change, id, at }: ChangeMessage): void {
    if (!globalThis.document) return;
    const channel = this.#channel ?? new BroadcastChannel(this.#name);
    channel.postMessage({ ...noticeOf(change), id, at });
    if (channel !== this.#channel) channel.close();
  }
}
