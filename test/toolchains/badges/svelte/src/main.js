import { images } from 'virtual:offline-image-cache';
import { mount, unmount } from 'svelte';
import { SvelteMap } from 'svelte/reactivity';
import Badge from './Badge.svelte';

const state = new SvelteMap();
const props = {
  get url() {
    return state.get('url');
  },
};
let badge;

function show(url) {
  if (!url) return unmount(badge);
  state.set('url', url);
  badge ??= mount(Badge, { target: document.getElementById('app'), props });
}
Object.assign(window, { images, show });
