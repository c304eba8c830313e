import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';

function firstOf(names, places = []) {
  const onPath = names.flatMap((name) =>
    (process.env.PATH ?? '').split(delimiter).map((folder) => join(folder, name)),
  );
  return [...onPath, ...places].find((path) => existsSync(path));
}

function required(path, advice) {
  if (!path) throw new Error(advice);
  return path;
}

/** A setting, then an installed browser, then Playwright's, and last one that npm can provide. */
export async function findChromium() {
  const installed =
    process.env.CHROMIUM_PATH ??
    firstOf(
      ['chromium', 'chromium-browser', 'google-chrome', 'google-chrome-stable'],
      [
        '/Applications/Google Chrome.app/Contents/MacOS/Google Chrome',
        '/Applications/Chromium.app/Contents/MacOS/Chromium',
        ...['PROGRAMFILES', 'PROGRAMFILES(X86)', 'LOCALAPPDATA'].map((root) =>
          join(process.env[root] ?? '', 'Google/Chrome/Application/chrome.exe'),
        ),
      ],
    );
  if (installed) return installed;
  const { chromium } = await import('@playwright/test');
  if (existsSync(chromium.executablePath())) return chromium.executablePath();
  if (process.platform === 'linux' && process.arch === 'x64') {
    return (await import('@sparticuz/chromium')).default.executablePath();
  }
  const { execSync } = await import('node:child_process');
  execSync('npx playwright install chromium', { stdio: 'inherit' });
  return chromium.executablePath();
}

/** The headless shell has no windows to draw, which makes the tests much quicker. */
export function findChromiumForTests() {
  return process.env.CHROMIUM_PATH ?? firstOf(['chromium-headless-shell']) ?? findChromium();
}

export function findFirefox() {
  const places = ['/Applications/Firefox.app/Contents/MacOS/firefox'];
  const path = process.env.FIREFOX_PATH ?? firstOf(['firefox-esr', 'firefox'], places);
  return required(path, 'Install Firefox, or set FIREFOX_PATH.');
}

export function findMiniBrowser() {
  const places = ['x86_64', 'aarch64'].flatMap((cpu) =>
    ['4.1', '4.0'].map((api) => `/usr/lib/${cpu}-linux-gnu/webkit2gtk-${api}/MiniBrowser`),
  );
  const path = process.env.MINIBROWSER_PATH ?? firstOf([], places);
  return required(path, 'Install webkit2gtk-driver and xvfb, or set MINIBROWSER_PATH.');
}

export const QUIET_CHROMIUM = [
  '--disable-gpu',
  '--disable-quic',
  '--no-first-run',
  '--disable-background-networking',
  '--disable-component-update',
  '--disable-sync',
];
