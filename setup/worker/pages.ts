// What `init --pages` adds to a worker.

import { keepPages } from '../../pages/worker/index.js';

keepPages();
