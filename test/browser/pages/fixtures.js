import { SET_UPS, standardBuild } from '../../support/builds.js';
import { test as base } from '../../support/fixtures.js';
import { Host } from '../../support/host.js';
import { Visitor } from '../../support/visitor.js';

export const test = base.extend({
  setUp: ['vite', { option: true }],

  /** Makes a further host with nothing on it. */
  // biome-ignore lint/correctness/noEmptyPattern: Playwright demands the pattern.
  newHost: async ({}, use) => {
    const hosts = [];
    await use(async () => hosts[hosts.push(await Host.create()) - 1]);
    await Promise.all(hosts.map((host) => host.stop()));
  },

  /** It has the first version of the app. */
  host: async ({ setUp, newHost }, use) => {
    const host = await newHost();
    host.deploy(await standardBuild(setUp));
    await use(host);
  },

  tab: async ({ profile, host }, use) => {
    const tab = new Visitor(profile, host);
    await use(tab);
    await tab.close();
  },
});

/** Declares tests once for each set-up. */
export function underEachSetUp(declare) {
  for (const setUp of SET_UPS) {
    test.describe(setUp, () => {
      test.use({ setUp });
      declare(setUp);
    });
  }
}

/** A page of the app, with its scripts running. */
export const app = (url, title, version = 1) => ({ url, title, version, ran: version });

export const javascript = (body, headers) => ({
  body,
  headers: { 'content-type': 'text/javascript', ...headers },
});
