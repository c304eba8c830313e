// WebKitGTK under WebDriver has a throwaway profile, which hides every bug that needs a restart.
// So MiniBrowser runs by itself, and its page polls us for code to run. A tab is an iframe.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readdirSync, readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { setTimeout } from 'node:timers/promises';
import { findMiniBrowser } from './executables.js';

/** Runs in the host page. */
async function obey(control) {
  const answer = async ({ id, tab, url, code }) => {
    let frame = document.getElementById(tab);
    if (!frame) {
      frame = Object.assign(document.createElement('iframe'), {
        id: tab,
        width: 1000,
        height: 700,
      });
      frame.style = 'position: fixed; inset: 0; border: 0';
      document.body.append(frame);
    }
    const result = { id };
    try {
      if (code) result.value = await frame.contentWindow.eval(code);
      else if (!url) frame.remove();
      else await new Promise((onload) => Object.assign(frame, { onload, src: url }));
    } catch (error) {
      result.error = `${error}\n${error?.stack}`;
    }
    await fetch(control, { method: 'POST', body: JSON.stringify(result) });
  };
  for (;;) {
    const commands = await (await fetch(control, { method: 'PUT' })).json();
    const move = commands.find(({ host }) => host);
    if (move) return location.replace(move.host);
    commands.forEach(answer);
  }
}

export const HOST_PAGE = `<!doctype html><link rel="icon" href="data:,"><body>
<script>(${obey})(location.hash.slice(1))</script>`;

/** WebKit saves a worker's registration half a second late, and not as it is killed. */
async function registrationSaved(profile, appUrl) {
  const holdsIt = (file) =>
    /Registrations.*wal$/.test(file) &&
    readFileSync(join(profile, file)).includes(`${appUrl}sw.js`);
  // Some tests never register one.
  for (let tries = 0; tries < 100; tries++) {
    if (readdirSync(profile, { recursive: true }).some(holdsIt)) return;
    await setTimeout(20);
  }
}

/** How to open a URL, with a profile that lasts. */
export function miniBrowser(profile, url) {
  return {
    command: 'xvfb-run',
    args: ['-a', '-s', '-screen 0 1280x960x24', findMiniBrowser(), '--geometry=1100x850', url],
    env: {
      ...process.env,
      XDG_DATA_HOME: join(profile, 'data'),
      XDG_CACHE_HOME: join(profile, 'cache'),
      XDG_CONFIG_HOME: join(profile, 'config'),
      WEBKIT_DISABLE_COMPOSITING_MODE: '1',
      // Or GTK starts desktop services that outlive the browser.
      DBUS_SESSION_BUS_ADDRESS: 'disabled:',
    },
  };
}

export async function launchWebKit(profile) {
  const waiting = new Map();
  const commands = [];
  let poll;
  let child;
  let hostOrigin;
  let hostApp;
  let count = 0;

  const deliver = () => {
    if (!poll || commands.length === 0) return;
    poll.end(JSON.stringify(commands.splice(0)));
    poll = undefined;
  };
  const control = createServer(async (request, response) => {
    response.setHeader('access-control-allow-origin', '*');
    response.setHeader('access-control-allow-methods', '*');
    response.setHeader('access-control-max-age', '600');
    if (request.method === 'PUT') {
      poll = response;
      return deliver();
    }
    if (request.method === 'POST') {
      const result = JSON.parse(await text(request));
      waiting.get(result.id)(result);
    }
    response.end();
  }).listen(0, '127.0.0.1');
  await once(control, 'listening');

  /** Tabs are frames of a page on their own origin. */
  const hostOn = async (origin, appPath) => {
    if (origin === hostOrigin) return;
    hostOrigin = origin;
    hostApp = origin + appPath;
    const host = `${hostApp}host#http://127.0.0.1:${control.address().port}/`;
    if (child) {
      commands.push({ host });
      deliver();
      while (commands.length > 0) await setTimeout(5);
      return;
    }
    const { command, args, env } = miniBrowser(profile, host);
    child = spawn(command, args, { env, detached: true, stdio: 'ignore' });
  };
  const send = async (command) => {
    const id = ++count;
    commands.push({ id, ...command });
    deliver();
    const { value, error } = await new Promise((resolve) => waiting.set(id, resolve));
    if (error) throw new Error(error);
    return value;
  };

  return {
    newPage(appPath = '/') {
      const tab = `tab${++count}`;
      return {
        async goto(url) {
          await hostOn(new URL(url).origin, appPath);
          return send({ tab, url });
        },
        evaluate: (code) => send({ tab, code }),
        close: () => send({ tab }),
        isClosed: () => false,
      };
    },
    async close() {
      control.closeAllConnections();
      control.close();
      if (!child) return;
      await registrationSaved(profile, hostApp);
      process.kill(-child.pid);
      await once(child, 'exit');
    },
  };
}
