import { spawn } from 'node:child_process';
import { once } from 'node:events';

/** Runs the demo's server as `npm start` does. */
export async function startDemo({ port = 0, folder, uploads } = {}) {
  const args = ['--import', 'tsx', 'demo/server/main.ts', ...(folder ? [folder] : [])];
  const server = spawn(process.execPath, args, {
    env: { ...process.env, PORT: port, UPLOADS: uploads },
  });
  const closed = once(server, 'close');
  const [line] = await Promise.race([once(server.stdout, 'data'), once(server.stderr, 'data')]);
  const [url] = /http:\S+/.exec(line) ?? [];
  if (!url) throw new Error(`${line}`);
  return {
    url,
    /** It then takes connections, and answers none. */
    suspend: () => server.kill('SIGSTOP'),
    goOn: () => server.kill('SIGCONT'),
    stop() {
      server.kill('SIGKILL');
      return closed;
    },
  };
}
