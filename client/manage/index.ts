// What a page loads once it has loaded itself.

export { checkWorker, reachOf } from '../page/reach.js';
export { offerCandidates } from './candidates.js';
export { flagOversizedImages } from './debug.js';
export { catchUpWith } from './early-images.js';
export { explain } from './explain.js';
export { prefetch } from './prefetch.js';
export { entries, stats, status } from './queries.js';
export { refreshImages } from './refresh.js';
export { watchersOf } from './status-watchers.js';
