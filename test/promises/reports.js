// What the control reports without being asked: badges, and plain `<img>`s that reload.
import { isDeepStrictEqual } from 'node:util';
import { BrokenPromise } from './model.js';
import { readPicture, USERS } from './servers.js';
import { soon } from './soon.js';

export class ReportSteps {
  static STEPS = ['watch', 'refreshed'];
  judged = 0;

  constructor(player) {
    this.player = player;
  }

  async watch({ image, tab }) {
    const watch = (url) => {
      window.badges ??= {};
      client.watchStatus(url, (status) => Object.assign(badges, { [url]: status }));
    };
    await (await this.player.tab(tab)).run(watch, this.player.servers.urlOf(image));
  }

  /** An `<img>` is on screen during a step that outdates it. */
  async refreshed({ image, by }) {
    const { player } = this;
    const { model, servers } = player;
    const tab = await player.tab(0);
    const isControlled = await tab.run(() => !!navigator.serviceWorker.controller);
    if (!isControlled || !model.online || servers.failures[image] || servers.isHolding) return;
    await tab.run(async (src) => {
      const root = document.body.appendChild(document.createElement('div'));
      const element = root.appendChild(Object.assign(new Image(), { src: client.freshUrl(src) }));
      await element.decode().catch(() => {});
      window.onScreen = { element, stop: client.refreshImages(root) };
    }, servers.urlOf(image));
    const last = model.user;
    await player[by.do]({ ...by, image });

    const isNews = by.do === 'evict' || (by.user !== last && servers.images[image].personal);
    await soon('evicted is gone', async () => {
      const size = await tab.run(() => {
        const { complete, naturalWidth, naturalHeight } = onScreen.element;
        return complete && naturalWidth > 0 && [naturalWidth, naturalHeight];
      });
      if (!size) return `image ${image} is not back on screen`;
      const { user, version } = readPicture(size);
      const isNew = by.do === 'evict' ? version === servers.versions[image] : user === model.user;
      const isRight = isNew || !isNews || model.unclaimed.has(image);
      return !isRight && `image ${image} stays on screen as ${user}'s version ${version}`;
    });
    await tab.run(() => {
      onScreen.stop();
      onScreen.element.parentElement.remove();
    });
    this.judged++;
  }

  /** After every step: each badge comes to say what `status` says. */
  async check() {
    const read = () =>
      Promise.all(
        Object.keys(window.badges ?? {}).map(async (url) => {
          const status = await client.status(url);
          return [badges[url], status].map(({ stored, original, pinned }) => ({
            stored,
            original,
            pinned,
          }));
        }),
      );
    for (const tab of this.player.openTabs) {
      await soon('stored is true', async () => {
        const wrong = (await tab.run(read)).find((pair) => !isDeepStrictEqual(...pair));
        return wrong && `a badge and status say ${JSON.stringify(wrong)}`;
      });
    }
  }

  async auditOffline() {
    const tab = await this.player.tab(0);
    const user = await tab.call('getPartition');
    if (user !== this.player.model.user) {
      throw new BrokenPromise('the right user', `getPartition gives ${user}`);
    }
    await soon('stored is true', async () => {
      const asked = [{}, ...USERS.map((partition) => ({ partition }))];
      const [all, ...each] = await Promise.all(asked.map((options) => tab.call('stats', options)));
      const isSum = (field) =>
        each.reduce((sum, { disk }) => sum + disk[field], 0) === all.disk[field];
      const wrong = ['bytes', 'entries', 'pinnedBytes', 'opaqueEntries'].find((f) => !isSum(f));
      return wrong && `the users' ${wrong} do not add up`;
    });
  }
}
