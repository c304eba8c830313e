// The manual's own code, to be run as it stands there.
import { readFileSync } from 'node:fs';
import { transformSync } from 'esbuild';

/** The first TypeScript block under a heading, as a script whose functions become globals. */
export function codeUnder(page, heading) {
  const [, section] = readFileSync(`docs/${page}`, 'utf8').split(`# ${heading}\n`);
  const [, code] = section.match(/^```ts\n(.*?)^```/ms);
  return transformSync(code.replace(/^export /gm, ''), { loader: 'ts' }).code;
}

export function runInPage(tab, code) {
  return tab.run((text) => {
    document.head.append(Object.assign(document.createElement('script'), { text }));
  }, code);
}
