import { imageCache } from 'offline-image-cache/vite';

export default { plugins: [imageCache({ options: 'src/image-cache.js' })] };
