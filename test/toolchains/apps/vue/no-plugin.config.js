import vue from '@vitejs/plugin-vue';

export default { cacheDir: '.vite', plugins: [vue()] };
