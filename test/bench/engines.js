// Command lines that open a URL with no debugger attached, since one distorts timing.
import { readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { findChromium, findFirefox, QUIET_CHROMIUM } from '../support/executables.js';
import { miniBrowser } from '../support/webkit.js';

export const engines = {
  chromium: async (profile, url) => ({
    command: await findChromium(),
    args: [
      ...QUIET_CHROMIUM,
      ...(process.getuid() === 0 ? ['--no-sandbox'] : []),
      '--headless',
      '--window-size=1280,1000',
      `--user-data-dir=${profile}`,
      url,
    ],
  }),

  firefox(profile, url) {
    const prefs = JSON.parse(
      readFileSync(new URL('../support/firefox-prefs.json', import.meta.url)),
    );
    const lines = Object.entries(prefs).map(
      (pair) => `user_pref(${JSON.stringify(pair).slice(1, -1)});`,
    );
    // A tab that is brought back from the last start would ask for tasks beside the new one.
    for (const name of ['sessionstore.jsonlz4', 'sessionstore-backups']) {
      rmSync(join(profile, name), { recursive: true, force: true });
    }
    writeFileSync(join(profile, 'user.js'), lines.join('\n'));
    return {
      command: findFirefox(),
      args: ['--headless', '--no-remote', '--profile', profile, url],
    };
  },

  webkit: miniBrowser,
};
