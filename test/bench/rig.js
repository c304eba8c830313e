import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { Origin } from '../support/origin.js';
import { html, script } from '../support/site.js';
import { clientCode, workerOf } from './contenders.js';
import { engines } from './engines.js';
import { memoryMb, quiet } from './processes.js';

const read = (path) => readFileSync(new URL(path, import.meta.url), 'utf8');
const PAGE = `<!doctype html><link rel="icon" href="data:,">
<style>body { margin: 0; --cached-image-fade: 0s } .tile { width: 200px; height: 200px; object-fit: cover; vertical-align: top }</style>
<body><script type="module" src="/page.js"></script>`;

/** A page whose markup has its images. It notes how many are complete at once, and when all are. */
const GRID = `${PAGE}${Array.from({ length: 100 }, (_, i) => `<img src="/images/${i}.jpg" width="80">`).join('')}
<script>
  const waiting = [...document.images].filter((image) => !image.complete);
  const loads = waiting.map((image) => new Promise((onload) => Object.assign(image, { onload })));
  window.arrival = Promise.all(loads).then(() => ({ ms: performance.now(), completeAtOnce: 100 - waiting.length }));
</script>`;

/** One contender with an origin and a browser profile of its own. Its page asks us for tasks. */
export class Rig {
  #profile = mkdtempSync(join(tmpdir(), 'image-cache-bench-'));
  #browser;
  #asking;
  #onAnswer;

  /** `images` are served in turn as /images/0.jpg, /images/1.jpg and so on. */
  static async create(
    contender,
    images,
    { engine = 'chromium', options, maxAge = 31_536_000, delayMs } = {},
  ) {
    const origin = await Origin.create();
    const worker = await workerOf(contender, options);
    const rig = Object.assign(new Rig(), { contender, engine, origin, hasWorker: !!worker });
    for (const path of ['/app/', '/outside']) origin.serve(path, html(PAGE));
    origin.serve('/page.js', script(read('page.js')));
    origin.serve('/client.js', script(clientCode()));
    origin.serve('/sync.js', script(read('../../dist/standalone/sync.js')));
    origin.serve('/storage.js', script(read('../support/site/storage.js')));
    origin.serve('/app/grid', html(GRID));
    if (worker) origin.serve('/sw.js', script(worker));
    const imageAt = (path) => images[Number.parseInt(path.slice(8), 10) % images.length];
    origin.serve(
      '/images/',
      ({ path }) => (delayMs ? setTimeout(delayMs, imageAt(path)) : imageAt(path)),
      {
        'content-type': 'image/jpeg',
        'cache-control': `max-age=${maxAge}`,
        ...(maxAge === 0 && { etag: '"1"' }),
      },
    );
    origin.serve('/next', ({ query }, response) => {
      rig.#asking = response;
      rig.#onAnswer(JSON.parse(query.get('answer')));
    });
    return rig;
  }

  /** Starts the browser, anew if it is running. The worker's scope is /app/. */
  async start(path = '/app/') {
    await this.stop();
    const { command, args, env } = await engines[this.engine](
      this.#profile,
      this.origin.url + path,
    );
    this.#browser = spawn(command, args, {
      env,
      detached: true,
      stdio: ['ignore', 'ignore', 'pipe'],
    });
    this.#browser.stderr.resume();
    await this.#answer();
    if (this.hasWorker && path === '/app/') await this.run('register');
  }

  async stop() {
    const browser = this.#browser;
    this.#browser = undefined;
    if (!browser) return;
    // Browsers save a worker's registration and their cache's index a moment late.
    await quiet(browser.pid);
    process.kill(this.engine === 'chromium' ? browser.pid : -browser.pid);
    // Its children share the pipe, so this waits for them too.
    await once(browser, 'close');
  }

  async dispose() {
    await this.stop();
    await this.origin.stop();
    rmSync(this.#profile, { recursive: true, force: true, maxRetries: 10 });
  }

  /** Runs one of the tasks in `page.js`. */
  run(task, ...args) {
    this.#asking.end(JSON.stringify({ task, args }));
    return this.#answer();
  }

  /** What a task costs, from a quiet browser until it is quiet again. `downloads` must be exact. */
  async measure({ downloads, peak }, task, ...args) {
    const { pid } = this.#browser;
    const cpu = await quiet(pid);
    const memory = memoryMb(pid);
    const requested = this.origin.count('/images/');
    let highest = memory;
    const sample = () => {
      highest = Math.max(highest, memoryMb(pid));
    };
    const sampler = peak && setInterval(sample, 100);
    const result = await this.run(task, ...args);
    const cost = { cpuMs: (await quiet(pid)) - cpu, memoryMb: memoryMb(pid) - memory };
    clearInterval(sampler);

    const seen = this.origin.count('/images/') - requested;
    if (seen !== (downloads ?? seen))
      throw new Error(`${this.contender} made ${seen} downloads in ${task}, not ${downloads}.`);
    await this.run('verify');
    return { ...result, ...cost, ...(peak && { peakMb: highest - memory }), downloads: seen };
  }

  async #answer() {
    const answered = new Promise((resolve) => {
      this.#onAnswer = resolve;
    });
    const late = setTimeout(1_200_000, { error: 'no answer' }, { ref: false });
    const { error, result } = await Promise.race([answered, late]);
    if (error) throw new Error(`${this.contender} in ${this.engine}: ${error}`);
    return result;
  }
}
