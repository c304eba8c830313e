import { within } from '../../common/async/time.js';
import { setBounded } from '../../common/bounded.js';
import type { HeaderList } from '../policy/headers.js';
import type { Remembered } from '../store/store.js';
import { complain } from './console.js';

type Given = HeadersInit | null | undefined;

export interface HeadersOption {
  isFor(url: URL): boolean;
  get(request: Request, context: { rejected: boolean }): Given | Promise<Given>;
}

/** How long an image waits for the option before it tries without. */
export const HEADERS_MS = 5000;
/** How long the option may take in all, as it may be renewing a token on a weak signal. */
const ASK_MS = 50_000;
/** For this long, further 401s to the same headers do not have the option asked again. */
const RENEWAL_MS = 10_000;
const MAX_ORIGINS = 50;

/** Asks the `headers` option. Of what that gives, only the names are ever saved. */
export class AddedHeaders implements Remembered<Map<string, string[]>> {
  changed = false;
  /** By origin, the names that it last gave. */
  #names = new Map<string, string[]>();
  /** By the JSON of headers that got a 401, those that replace them. */
  readonly #renewals = new Map<string, Promise<HeaderList | undefined>>();

  constructor(private readonly option: HeadersOption | undefined) {}

  isFor(url: URL): boolean {
    return !!this.option?.isFor(url);
  }

  lastNamesFor({ origin }: URL): string[] | undefined {
    return this.#names.get(origin);
  }

  forgetNames({ url }: Request): void {
    this.changed = this.#names.delete(new URL(url).origin) || this.changed;
  }

  /** `undefined` if the option fails. */
  async ask(request: Request, rejected = false): Promise<HeaderList | undefined> {
    const get = async (): Promise<Headers> =>
      new Headers((await this.option?.get(request, { rejected })) ?? []);
    try {
      const headers = await within(ASK_MS, get());
      if (!headers) throw new Error(`It gave no answer within ${ASK_MS} ms.`);
      this.#noteNames(new URL(request.url).origin, [...headers.keys()]);
      return [...headers];
    } catch (error) {
      complain('headers.get', request.url, error);
      return undefined;
    }
  }

  /** Other headers for a request that got a 401, if there are any. A grid of images shares one call. */
  async renew(request: Request, rejected: HeaderList): Promise<HeaderList | undefined> {
    const key = keyOf(request, rejected);
    const renewed = await (this.#renewals.get(key) ?? this.#share(key, this.ask(request, true)));
    return renewed && keyOf(request, renewed) !== key ? renewed : undefined;
  }

  /** For renewed headers that got a 401 too. Or each further image would have them renewed again. */
  giveUp(request: Request, rejected: HeaderList): void {
    const key = keyOf(request, rejected);
    if (!this.#renewals.has(key)) void this.#share(key, Promise.resolve(undefined));
  }

  snapshot(): Map<string, string[]> {
    return this.#names;
  }

  restore(saved: Map<string, string[]>): void {
    this.#names = new Map([...saved, ...this.#names]);
  }

  #share(key: string, renewal: Promise<HeaderList | undefined>): Promise<HeaderList | undefined> {
    this.#renewals.set(key, renewal);
    void renewal.then(() => setTimeout(() => this.#renewals.delete(key), RENEWAL_MS));
    return renewal;
  }

  #noteNames(origin: string, names: string[]): void {
    // With no token at hand, it says nothing of what it will give next.
    if (names.length === 0 || `${names}` === `${this.#names.get(origin)}`) return;
    setBounded(this.#names, origin, names, MAX_ORIGINS);
    this.changed = true;
  }
}

function keyOf({ url }: Request, headers: HeaderList): string {
  return JSON.stringify([new URL(url).origin, headers]);
}
