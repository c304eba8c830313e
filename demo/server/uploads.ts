import type { IncomingMessage } from 'node:http';
import sharp from 'sharp';
import type { Picture } from './library.js';

const MAX_BYTES = 64 * 2 ** 20;

/** The photos that each user has added. They are held in memory, and nothing is written to a folder. */
export class Uploads {
  readonly #byUser = [new Map<string, Picture>(), new Map<string, Picture>()];

  urlsOf(user: number): string[] {
    return [...(this.#byUser[user]?.keys() ?? [])];
  }

  get(user: number, url: string): Picture | undefined {
    return this.#byUser[user]?.get(url);
  }

  /** Gives the status to answer with. */
  async receive(user: number, url: string, request: IncomingMessage): Promise<number> {
    if (!(Number(request.headers['content-length']) <= MAX_BYTES)) return 413;
    const bytes = Buffer.concat(await request.toArray());
    const { format } =
      (await sharp(bytes)
        .metadata()
        .catch(() => undefined)) ?? {};
    if (!format) return 415;
    this.#byUser[user]?.set(url, { bytes, type: `image/${format === 'svg' ? 'svg+xml' : format}` });
    return 201;
  }
}
