import vue from '@vitejs/plugin-vue';
import { pwa } from './pwa.config.ts';

export default { cacheDir: '.vite', plugins: [vue(), pwa] };
