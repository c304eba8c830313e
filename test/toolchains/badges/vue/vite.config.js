import vue from '@vitejs/plugin-vue';
import { imageCache } from 'offline-image-cache/vite';

export default { plugins: [vue(), imageCache()] };
