import type { Change } from '../../common/changes/change.js';
import { type PackedChange, packChange, unpackChange } from '../../common/messages/changes.js';
import type { ChangeMessage } from './journal.js';

export function messageFor(change: Change): ChangeMessage {
  return { change, id: Math.random().toString(36).slice(2), at: Date.now() };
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
    this.#channel.onmessage = ({ data }: MessageEvent<PackedChange & Partial<ChangeMessage>>) => {
      // A page of an earlier release sends the change alone.
      const { id, at, ...packed } = data;
      const message = messageFor(unpackChange(packed));
      this.onMessage({ ...message, id: id ?? message.id, at: at ?? message.at });
    };
  }

  stopListening(): void {
    this.#channel?.close();
    this.#channel = undefined;
  }

  tell({ change, id, at }: ChangeMessage): void {
    if (!globalThis.document) return;
    const channel = this.#channel ?? new BroadcastChannel(this.#name);
    channel.postMessage({ ...packChange(change), id, at });
    if (channel !== this.#channel) channel.close();
  }
}
