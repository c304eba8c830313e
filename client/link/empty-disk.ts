import type { DiskStats, Op, Result } from '../../common/messages/protocol.js';

const stats: DiskStats = {
  bytes: 0,
  entries: 0,
  limits: { maxBytes: 0, maxEntries: 0 },
  hits: 0,
  misses: 0,
  evictions: 0,
  pinnedBytes: 0,
  pinnedEntries: 0,
  opaqueEntries: 0,
};

/** What the calls other than `get` give when there is no disk tier. */
export const EMPTY_DISK: { [O in Op]?: Result<O> } = {
  pins: [],
  unpin: false,
  queueStats: { active: 0, queued: 0 },
  entries: { entries: [] },
  stats,
  names: [],
  needHeaders: [],
};
