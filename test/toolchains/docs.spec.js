import { mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { expect } from '../support/fixtures.js';
import { sh, test } from './project.js';

/** What examples may take for granted, on each side. */
const SIDES = {
  page: {
    lib: 'esnext,dom',
    given: `
      declare const images: import('offline-image-cache').ImageClient;
      declare const context: CanvasRenderingContext2D;
      declare const url: string, urls: string[], token: string, user: { id: string };
      declare module '*/images' {
        export const images: import('offline-image-cache').ImageClient;
      }
      declare module '*/images.js' {
        export * from '*/images';
      }
      declare module '@angular/*';
      declare module '*/page.js';
      declare module '@react-router/*';
      declare module '@sveltejs/kit' {
        export type Load = (event: { setHeaders(headers: Record<string, string>): void }) => void;
      }
      declare module 'vitepress/*';
      declare module '*/map' {
        export const map: import('leaflet').Map, TILES: string;
      }`,
  },
  worker: {
    lib: 'esnext,webworker',
    given: `
      declare const registerImageCache: typeof import('offline-image-cache/sw').registerImageCache;
      declare const offlineImageCache: typeof import('offline-image-cache/sw');
      declare function readToken(): Promise<string>;`,
  },
};

const pages = [
  'README.md',
  ...readdirSync('docs')
    .filter((name) => name.endsWith('.md'))
    .map((name) => `docs/${name}`),
];
const examples = pages.flatMap((page) =>
  [...readFileSync(page, 'utf8').matchAll(/^```(tsx?|jsx?)\n(.*?)^```/gms)].map(
    ([, language, code], i) => ({
      file: `${basename(page)}.${i + 1}.${language.endsWith('x') ? 'tsx' : 'ts'}`,
      side: /(register|create)ImageCache|ServiceWorkerGlobalScope/.test(code) ? 'worker' : 'page',
      code,
    }),
  ),
);

for (const [side, { lib, given }] of Object.entries(SIDES)) {
  test(`the manual's examples for the ${side} compile against the packed types`, async ({
    project,
  }) => {
    const folder = join(project, `examples-${side}`);
    const own = examples.filter((example) => example.side === side);
    expect(own.length).toBeGreaterThan(3);
    mkdirSync(folder);
    writeFileSync(join(folder, 'given.d.ts'), given);
    for (const { file, code } of own) writeFileSync(join(folder, file), `${code}\nexport {};`);
    await sh(
      folder,
      `npx tsc --noEmit --strict --skipLibCheck --module preserve --jsx react-jsx --lib ${lib} --types vite/client,offline-image-cache/virtual *.ts*`,
    );
  });
}
