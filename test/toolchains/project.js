import { exec } from 'node:child_process';
import { cpSync, mkdtempSync, readdirSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { promisify } from 'node:util';
import { test as base } from '../support/fixtures.js';
import { Server } from './servers.js';

/** The environment for every tool: no telemetry and no update checks. */
export const QUIET = {
  ...process.env,
  NEXT_TELEMETRY_DISABLED: '1',
  NEXT_IGNORE_INCORRECT_LOCKFILE: '1',
  NUXT_TELEMETRY_DISABLED: '1',
  NO_UPDATE_CHECK: '1',
  NO_UPDATE_NOTIFIER: '1',
  NG_CLI_ANALYTICS: 'false',
  npm_config_update_notifier: 'false',
};

/** Runs a shell command, and gives what it printed. A failure's message holds that too. */
export async function sh(cwd, command) {
  const { stdout } = await promisify(exec)(command, { cwd, env: QUIET }).catch((error) => {
    throw new Error(`${error.message}\n${error.stdout}`);
  });
  return stdout;
}

async function withFolder(use) {
  const folder = mkdtempSync(join(tmpdir(), 'image-cache-project-'));
  await use(folder);
  rmSync(folder, { recursive: true, maxRetries: 10 });
}

/** Where `pack.setup.js` leaves the tarball. */
export const PACKED = resolve('test-results/packed');

export const INSTALL = 'npm install --prefer-offline --no-audit --no-fund';

const projectWith = (...packages) => [
  ({ tarball }, use) =>
    withFolder(async (folder) => {
      cpSync('test/toolchains/apps', folder, { recursive: true });
      await sh(folder, `${INSTALL} "${tarball}" ${packages.join(' ')}`);
      await use(folder);
    }),
  { scope: 'worker', timeout: 600_000 },
];

export const test = base.extend({
  /** The path of the packed library. */
  tarball: [
    // biome-ignore lint/correctness/noEmptyPattern: Playwright demands the pattern.
    ({}, use) => use(join(PACKED, readdirSync(PACKED)[0])),
    { scope: 'worker' },
  ],

  /** The apps, outside the checkout, with the packed library installed. */
  project: projectWith(),

  /** The same with Next.js, which takes long to install. */
  nextProject: projectWith('next@15.5.31'),

  /** Starts servers as `Server.start` does, and stops them after the test. */
  // biome-ignore lint/correctness/noEmptyPattern: Playwright demands the pattern.
  startProgram: async ({}, use) => {
    const servers = [];
    await use(async (cwd, commandFor) => {
      const server = new Server();
      servers.push(server);
      await server.start(commandFor, { cwd, env: QUIET });
      return server;
    });
    await Promise.all(servers.map((server) => server.stop()));
  },

  /** The same for a Node.js script that takes `--port`. */
  startServer: ({ startProgram }, use) =>
    use((cwd, script, args) =>
      startProgram(cwd, (port) => [process.execPath, script, ...args, '--port', port]),
    ),

  // biome-ignore lint/correctness/noEmptyPattern: Playwright demands the pattern.
  emptyFolder: ({}, use) => withFolder(use),
});
