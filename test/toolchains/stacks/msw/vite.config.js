import { imageCache } from 'offline-image-cache/vite';

export default { plugins: [imageCache()] };
