import { svelte } from '@sveltejs/vite-plugin-svelte';
import { imageCache } from 'offline-image-cache/vite';

export default { plugins: [svelte(), imageCache()] };
