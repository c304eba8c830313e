import { aFunction, check } from '../../common/validate.js';
import { coalesced } from './coalesce.js';

export interface ListingOptions {
  /** Begins as after `pause`. */
  paused?: boolean;
}

/** A list that an app shows. It fires `change`, in every tab, when `list` may give something new. */
export interface Listing<Row> extends EventTarget {
  /** The current user's. */
  list(): Promise<Row[]>;

  /** Calls the listener with the list, now and at each change. Gives a function that stops. */
  readonly watch: (listener: (rows: Row[]) => void) => () => void;

  /** Stops sending or downloading in this page, until `resume`. All else goes on working. */
  pause(): void;
  resume(): void;

  /** Stops the work in this page. What is saved stays. */
  close(): void;
}

export abstract class BaseListing<Row> extends EventTarget implements Listing<Row> {
  /** One read at a time, or a slow one could overwrite a later one on the app's screen. */
  readonly #read = coalesced(() => this.read());

  /** It is bound, since React and Svelte take it without its object. */
  readonly watch = (listener: (rows: Row[]) => void): (() => void) => {
    check('The listener', listener, aFunction);
    const stopping = new AbortController();
    const { signal } = stopping;
    const tell = async (): Promise<void> => {
      const rows = await this.list().catch(() => undefined);
      if (rows && !signal.aborted) listener(rows);
    };
    this.addEventListener('change', tell, { signal });
    void tell();
    return () => stopping.abort();
  };

  async list(): Promise<Row[]> {
    return structuredClone(await this.#read());
  }

  pause(): void {
    this.queue.hold('paused', true);
  }

  resume(): void {
    this.queue.hold('paused', false);
  }

  close(): void {
    this.queue.close();
  }

  protected abstract readonly queue: {
    hold(reason: 'paused', isHeld: boolean): void;
    close(): void;
  };

  protected abstract read(): Promise<Row[]>;
}
