// Prints what a start and a `clear` cost with 1,000 kept pages, against 100. After a build, run:
//
//   node test/pages/cost.js [ROUNDS]
import { Browser } from '../support/browser.js';
import { standardBuild } from '../support/builds.js';
import { eventually } from '../support/fixtures.js';
import { Host } from '../support/host.js';
import { Visitor } from '../support/visitor.js';

const ROUNDS = Number(process.argv[2] ?? 11);
const MODULES = Array.from(
  { length: 100 },
  (_, i) => `<link rel="modulepreload" href="/m/${i}.js">`,
);

/** Runs in the page. */
async function fetchPages(count) {
  for (let i = 0; i < count; i++) {
    await (await fetch(`/docs/${i}`, { headers: { accept: 'text/html' } })).text();
  }
}

/** Runs in the page. */
async function timeClear() {
  await images.ready;
  const began = performance.now();
  await images.clear();
  return performance.now() - began;
}

async function siteWith(count, browser) {
  const host = await Host.create();
  host.deploy(await standardBuild('init'));
  const body = `<template>${MODULES.join('')}</template>`;
  for (let i = 0; i < count; i++) host.routes.set(`/docs/${i}`, host.page(`docs ${i}`, { body }));
  const tab = new Visitor(browser, host);
  await tab.visit('/');
  await tab.run(fetchPages, count);
  await eventually(() => tab.kept()).toContain(`/docs/${count - 1}`);
  return tab;
}

/** From the navigation, which starts the worker, until the page has loaded. */
async function timeStart(tab, network) {
  tab.host.setNetwork(network);
  await tab.browser.stopWorkers(tab.page);
  await tab.visit('/docs/0');
  return tab.run(() => performance.getEntriesByType('navigation')[0].loadEventStart);
}

const MEASURES = {
  'a start, online': (tab) => timeStart(tab, 'up'),
  'a start, offline': (tab) => timeStart(tab, 'down'),
  'a clear': (tab) => tab.run(timeClear),
};

const median = (times) => times.toSorted((a, b) => a - b)[times.length >> 1];
const browser = new Browser('chromium');
const tabs = [await siteWith(100, browser), await siteWith(1000, browser)];
for (const [name, measure] of Object.entries(MEASURES)) {
  const times = [[], []];
  for (let round = 0; round < ROUNDS; round++) {
    for (const [i, tab] of tabs.entries()) times[i].push(await measure(tab));
  }
  const [few, many] = times.map(median);
  console.log(
    `${name}: ${few.toFixed(1)} ms with 100, ${many.toFixed(1)} with 1,000: ${(many / few).toFixed(2)}×`,
  );
}
await browser.dispose();
for (const { host } of tabs) await host.stop();
