import { imageCache } from 'offline-image-cache/vite';
import { VitePWA } from 'vite-plugin-pwa';

export default { plugins: [imageCache(), VitePWA()] };
