import { randomUUID } from 'node:crypto';
import { mkdir, readdir, readFile, rename, writeFile } from 'node:fs/promises';
import type { IncomingMessage } from 'node:http';
import { join } from 'node:path';
import { finished } from 'node:stream/promises';
import sharp from 'sharp';
import type { User } from '../users.js';
import { crossSlowLink, type Network, Refusal } from './delivery.js';
import type { Picture } from './library.js';

const MAX_BYTES = 64 * 2 ** 20;
/** With no dot or slash, no name leads out of the folder or to a half-written file. */
const NAME = /^[\w-]{1,100}$/;

async function typeOf(bytes: Buffer): Promise<string | undefined> {
  return (await sharp(bytes).metadata()).mediaType;
}

function unlessMissing(error: NodeJS.ErrnoException): undefined {
  if (error.code !== 'ENOENT') throw error;
}

/** The photos that users have added, in a folder for each user. */
export class Uploads {
  constructor(private readonly root: string) {}

  async namesOf(user: User): Promise<string[]> {
    const files = await readdir(join(this.root, user)).catch(unlessMissing);
    return files?.filter((name) => NAME.test(name)) ?? [];
  }

  async get(user: User, name: string): Promise<Picture> {
    const bytes =
      NAME.test(name) && (await readFile(join(this.root, user, name)).catch(unlessMissing));
    if (!bytes) throw new Refusal(404, 'The server does not have this photo.');
    return { bytes, type: (await typeOf(bytes)) ?? 'application/octet-stream' };
  }

  /** Resolves only when the file is on disk, since the app then deletes its own copy. */
  async receive(
    user: User,
    name: string,
    request: IncomingMessage,
    { mode }: Network,
  ): Promise<void> {
    if (!NAME.test(name)) throw new Refusal(400, 'A name has only letters, digits and hyphens.');
    if (!(Number(request.headers['content-length']) <= MAX_BYTES)) {
      // A browser that is answered while it still sends may report a network error instead.
      await finished(request.resume());
      throw new Refusal(413, 'The file is too large.');
    }
    const chunks: Buffer[] = [];
    for await (const chunk of request) {
      chunks.push(chunk);
      if (mode === 'slow') await crossSlowLink(chunk.length);
    }
    const bytes = Buffer.concat(chunks);
    if (!(await typeOf(bytes).catch(() => {}))) throw new Refusal(415, 'The format is unknown.');

    const folder = join(this.root, user);
    const partial = join(folder, `${randomUUID()}.partial`);
    await mkdir(folder, { recursive: true });
    await writeFile(partial, bytes, { flush: true });
    await rename(partial, join(folder, name));
  }
}
