// Albums: each is its user's until it is removed or cleared, counts truly, and finishes by itself.
import { isDeepStrictEqual } from 'node:util';
import { startAlbums } from '../support/sync.js';
import { BrokenPromise } from './model.js';
import { USERS } from './servers.js';
import { soon } from './soon.js';
import { show } from './ways.js';

export class AlbumSteps {
  static STEPS = ['keep', 'remove album'];
  judged = 0;
  /** By user and name: `{ images, urls }`. */
  #kept = new Map(USERS.map((user) => [user, new Map()]));
  #albums = new WeakMap();

  constructor(player) {
    this.player = player;
  }

  async start(tab) {
    this.#albums.set(tab, await startAlbums(tab));
  }

  /** Whether an album of this user's may download an image at any moment. */
  wants(user, image) {
    return [...this.#kept.get(user).values()].some(({ images }) => images.includes(image));
  }

  async keep({ name, images, original, tab }) {
    const { player } = this;
    const urls = images.map((image) => player.servers.urlOf(image) + (original ? '' : '?oic-w=4'));
    for (const image of images) player.mayPin(image);
    const error = await (await this.#in(tab)).keep(name, urls, { store: { original } });
    if (error?.code === 'quota' && player.isDiskFull) return;
    if (error) throw new BrokenPromise('calls succeed', `keep: ${error.message}`);
    this.#own.set(name, { images, urls });
  }

  async 'remove album'({ name, tab }) {
    const { player } = this;
    const result = await (await this.#in(tab)).remove(name);
    const isAsExpected = result === this.#own.delete(name);
    player.model.upsets++;
    if (result?.code === 'quota' && player.isDiskFull) return;
    const pins = await player.call(await player.tab(tab), 'pins');
    if (!isAsExpected || pins.some((set) => set.name === name)) {
      throw new BrokenPromise('evicted is gone', `remove: ${JSON.stringify({ result, pins })}`);
    }
  }

  cleared(users) {
    for (const user of users) this.#kept.get(user).clear();
  }

  /** After every step. Gives the current user's albums. */
  async check() {
    const expected = [...this.#own].map(([name, { urls }]) => [name, urls.length]).sort();
    let list;
    const complaint = async () => {
      list = await (await this.#in(0)).list();
      const listed = list.map?.(({ name, total }) => [name, total]);
      return !isDeepStrictEqual(listed, expected) && `the albums are ${JSON.stringify(list)}`;
    };
    // With no worker, a page learns of a `clear` only by its event.
    if (!this.player.hasWorker) await soon('stored is true', complaint);
    const detail = await complaint();
    if (detail) throw new BrokenPromise('stored is true', detail);
    return list;
  }

  async auditOffline() {
    const { player } = this;
    const tab = await player.tab(0);
    for (const album of await this.check()) {
      let showing = 0;
      for (const url of this.#own.get(album.name).urls) {
        const mayBeError = player.hasFailed && (await tab.call('status', url)).unchecked;
        if (mayBeError || (await tab.run(show, 'frame', url)).size) showing++;
      }
      if (showing < (album.state === 'complete' ? album.total : album.stored)) {
        throw new BrokenPromise('stored is true', `${showing} show of ${JSON.stringify(album)}`);
      }
      this.judged++;
    }
  }

  async auditOnline() {
    const { servers } = this.player;
    const tab = await this.player.tab(0);
    await tab.run(() => dispatchEvent(new Event('online')));
    const mayFail = (image) => servers.images[image].policy === 'no-store';
    const isOver = ({ name, state }) =>
      state === 'complete' || (state === 'failed' && this.#own.get(name).images.some(mayFail));
    await soon('stored is true', async () => {
      const unfinished = (await this.check()).find((album) => !isOver(album));
      const pins = (await tab.call('pins')).map(({ name }) => name);
      const ended = pins.find((name) => name.startsWith('album') && !this.#own.has(name));
      return unfinished ? `${JSON.stringify(unfinished)} stays so` : ended && `${ended} has pins`;
    });
  }

  get #own() {
    return this.#kept.get(this.player.model.user);
  }

  async #in(index) {
    return this.#albums.get(await this.player.tab(index));
  }
}
