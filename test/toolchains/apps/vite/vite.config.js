import { pwa } from './pwa.config.ts';

export default { plugins: [pwa] };
