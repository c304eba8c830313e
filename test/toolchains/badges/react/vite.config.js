import react from '@vitejs/plugin-react';
import { imageCache } from 'offline-image-cache/vite';

export default { plugins: [react(), imageCache()] };
