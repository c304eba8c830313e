import type { Change } from '../../common/changes/change.js';
import { type PackedChange, packChange, unpackChange } from '../../common/messages/changes.js';
import type { Word } from './journal.js';

export function wordFor(change: Change): Word {
  return { change, id: Math.random().toString(36).slice(2), at: Date.now() };
}

/** While a page has no worker to tell it of changes, the other tabs do. */
export class Tabs {
  readonly #name: string;
  /** Open only for that long, since a message throws a page out of the back/forward cache. */
  #channel: BroadcastChannel | undefined;

  constructor(
    name: string,
    private readonly onWord: (word: Word) => void,
  ) {
    this.#name = `offline-image-cache:${name}`;
  }

  listen(): void {
    if (this.#channel || !globalThis.document) return;
    this.#channel = new BroadcastChannel(this.#name);
    this.#channel.onmessage = ({ data }: MessageEvent<PackedChange & Partial<Word>>) => {
      // A page of an earlier release sends the change alone.
      const { id, at, ...packed } = data;
      const word = wordFor(unpackChange(packed));
      this.onWord({ ...word, id: id ?? word.id, at: at ?? word.at });
    };
  }

  stopListening(): void {
    this.#channel?.close();
    this.#channel = undefined;
  }

  tell({ change, id, at }: Word): void {
    if (!globalThis.document) return;
    const channel = this.#channel ?? new BroadcastChannel(this.#name);
    channel.postMessage({ ...packChange(change), id, at });
    if (channel !== this.#channel) channel.close();
  }
}
