import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readdirSync, readFileSync } from 'node:fs';
import { extname, join } from 'node:path';
import { expect } from '../support/fixtures.js';
import { Origin } from '../support/origin.js';

const TYPES = {
  '.css': 'text/css',
  '.html': 'text/html',
  '.jpg': 'image/jpeg',
  '.js': 'text/javascript',
  '.png': 'image/png',
  '.svg': 'image/svg+xml',
};

/** Makes `origin` a static host for a built app. */
export function serveFolder(origin, folder, base = '/') {
  for (const name of readdirSync(folder, { recursive: true }).filter(extname)) {
    const file = {
      body: readFileSync(join(folder, name)),
      headers: { 'content-type': TYPES[extname(name)] ?? 'application/json' },
    };
    origin.serve(base + name, file);
    if (name === 'index.html') origin.serve(base, file);
  }
}

/** A stack's own server, in a process of its own. */
export class Server {
  #process;
  #exited;

  /** Runs the command that `commandFor` gives for a free port, and waits until it answers. */
  async start(commandFor, options) {
    const free = await Origin.create();
    await free.stop();
    this.url = free.url;

    // In a group of its own, since a server may start further processes.
    const [program, ...args] = commandFor(free.port);
    const env = { ...options.env, PORT: free.port, HOST: '127.0.0.1' };
    this.#process = spawn(program, args, { ...options, env, detached: true });
    this.#exited = once(this.#process, 'exit');
    let output = '';
    for (const stream of [this.#process.stdout, this.#process.stderr]) {
      stream.on('data', (text) => {
        output += text;
      });
    }
    const state = async () => ((await this.#answers()) ? 'up' : output);
    await expect.poll(state, { timeout: 90_000 }).toBe('up');
  }

  async stop() {
    if (this.#process?.exitCode === null) process.kill(-this.#process.pid, 'SIGKILL');
    this.#process = undefined;
    await this.#exited;
    await expect.poll(() => this.#answers()).toBe(false);
  }

  #answers() {
    return fetch(this.url, { method: 'HEAD' }).then(
      () => true,
      () => false,
    );
  }
}
