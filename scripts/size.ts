// Prints what each entry point adds to an app, minified and gzipped, and fails above its budget.
import { gzipSync } from 'node:zlib';
import { bundle, shipped } from './bundle.js';

async function sizes(minifier: typeof bundle): Promise<Record<keyof typeof BUDGETS, number>> {
  const kilobytes = async (...entries: string[]): Promise<number> => {
    const contents = entries.map((entry) => `export * from './dist/${entry}/index.js';`).join('');
    return (
      gzipSync(await minifier({ stdin: { contents, resolveDir: '.' } }), { level: 9 }).length / 1000
    );
  };
  const client = await kilobytes('client');
  const element = (await kilobytes('client', 'client/element')) - client;
  return { client, element, worker: await kilobytes('sw') };
}

const BUDGETS = { client: 18, element: 5, worker: 20 };
const [withTerser, without] = [await sizes(shipped), await sizes(bundle)];
for (const name of ['client', 'element', 'worker'] as const) {
  const over = withTerser[name] > BUDGETS[name];
  console.log(
    `${name}: ${withTerser[name].toFixed(2)} of ${BUDGETS[name]} kB${over ? ', OVER BUDGET' : ''} (${without[name].toFixed(2)} without Terser)`,
  );
  if (over) process.exitCode = 1;
}
