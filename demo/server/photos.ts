import type { IncomingMessage, ServerResponse } from 'node:http';
import { USER_HEADER, USERS, type User, userIn } from '../users.js';
import { type Network, Refusal, send } from './delivery.js';
import type { Library, Picture } from './library.js';
import type { Uploads } from './uploads.js';

const UPLOADS = '/uploads/';

function userOf({ headers }: IncomingMessage): User {
  const user = userIn(headers.cookie);
  if (!user) throw new Refusal(401, 'Nobody is signed in.');
  if ((headers[USER_HEADER] ?? user) !== user) throw new Refusal(403, 'Another user is signed in.');
  return user;
}

/** All that the server gives only to a user who is signed in. */
export class Photos {
  /** By user and path, how often a picture was changed. */
  readonly #revisions = new Map<string, number>();

  constructor(
    private readonly library: Library,
    private readonly uploads: Uploads,
    private readonly network: Network,
  ) {}

  async answer(path: string, request: IncomingMessage, response: ServerResponse): Promise<unknown> {
    const user = userOf(request);
    // `private` alone would let the browser's HTTP cache give one user's picture to the next.
    response.setHeader('vary', 'cookie');

    if (path === '/uploads.json') {
      const urls = (await this.uploads.namesOf(user)).map((name) => UPLOADS + name);
      return response.setHeader('cache-control', 'no-store').end(JSON.stringify(urls));
    }
    const upload = path.startsWith(UPLOADS) ? path.slice(UPLOADS.length) : undefined;
    if (request.method === 'PUT' && upload) {
      await this.uploads.receive(user, upload, request, this.network);
      return response.writeHead(201).end();
    }
    if (request.method === 'POST') {
      if (upload) throw new Refusal(403, 'The server never changes a photo that you have added.');
      await this.#change(user, path);
      return response.end();
    }
    const picture = await (upload ? this.uploads.get(user, upload) : this.#picture(user, path));
    return send(request, response, picture, this.network, 'private, max-age=3600');
  }

  #picture(user: User, path: string): Promise<Picture> {
    const source = this.library.sources.get(path);
    if (!source) throw new Refusal(404, 'The server has no such picture.');
    return source(USERS.indexOf(user), this.#revisions.get(user + path) ?? 0);
  }

  async #change(user: User, path: string): Promise<void> {
    const before = await this.#picture(user, path);
    this.#revisions.set(user + path, (this.#revisions.get(user + path) ?? 0) + 1);
    const after = await this.#picture(user, path);
    if (after.bytes.equals(before.bytes)) {
      throw new Refusal(422, 'The server cannot give this picture other colours.');
    }
  }
}
